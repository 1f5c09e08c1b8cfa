import { groupedBy } from '../../base/groups.ts';
import { join, name, type Sql, sql } from '../../sql/index.ts';
import type { TableSource } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import { BETWEEN_REMARKS } from '../values/remarks.ts';
import type { ColumnRule } from './column-rule.ts';

/** The names of a source's column in the converted rows. */
export const convertedValue = (column: number) => name(`value_${column}`);
export const unreadableOf = (column: number) => name(`unreadable_${column}`);

/** Rows with each column's value, and expressions on them. The first fault that is not NULL is the row's. */
export interface Converted {
  rows: Sql;
  faults: Sql[];
  clues: Sql[];
  remarks: Sql[];
}

/** Columns that are read in the same way. */
interface Group {
  rule: ColumnRule;
  columns: { n: number; subject: string }[];
}

/**
 * DuckDB takes tens of milliseconds to plan the SQL for one timestamp. So in a table with more columns than this, those
 * that are read in the same way go through that SQL together, as a list. It is slower for each value.
 */
const FEW_COLUMNS = 32;

/** There is one rule for each of the source's columns. */
export function convertColumns(texts: Sql, source: TableSource, rules: ColumnRule[]): Converted {
  const single = rules.map(
    (rule, n): Group => ({
      rule,
      columns: [{ n, subject: `${source.name}.${source.columns[n]?.name}` }],
    }),
  );
  const alike = groupedBy(single, ({ rule, columns }) =>
    single.length > FEW_COLUMNS ? rule.identity() : `${columns[0]?.n}`,
  );
  const plans = alike.flatMap((groups) => {
    const columns = groups.flatMap((group) => group.columns);
    const [first] = groups;
    return first && columns.length > 2 ? inLists({ rule: first.rule, columns }) : groups.flatMap(oneByOne);
  });

  const stages = (['inputs', 'values', 'failures', 'unreadable'] as const).map((stage) =>
    plans.flatMap((plan) => plan[stage] ?? []),
  );
  return {
    rows: stages.reduce(
      (rows, added) => (added.length > 0 ? sql`SELECT *, ${join(added)} FROM (${rows})` : rows),
      texts,
    ),
    faults: plans.flatMap(({ fault }) => fault ?? []),
    clues: plans.flatMap(({ clues }) => clues ?? []),
    remarks: plans.flatMap(({ remarks }) => remarks ?? []),
  };
}

/** What a group adds to the rows, stage by stage, and what it says of them. */
interface Plan {
  inputs?: Sql[];
  values: Sql[];
  failures?: Sql[];
  unreadable: Sql[];
  fault?: Sql;
  clues?: Sql;
  remarks?: Sql;
}

function oneByOne({ rule, columns }: Group): Plan[] {
  return columns.map(({ n, subject }) => {
    const cell = { text: textOf(n), value: convertedValue(n), subject: sql`${subject}` };
    return {
      values: [sql`${rule.value(cell.text)} AS ${cell.value}`],
      unreadable: [sql`${rule.fails(cell)} AS ${unreadableOf(n)}`],
      fault: rule.fault?.(cell, unreadableOf(n)),
      clues: rule.clues?.(cell),
      remarks: rule.remark?.(cell),
    };
  });
}

function inLists({ rule, columns }: Group): Plan {
  const [texts, values, failures] = [
    name(`texts_${columns[0]?.n}`),
    name(`values_${columns[0]?.n}`),
    name(`failures_${columns[0]?.n}`),
  ];
  const cell = {
    text: sql`cell`,
    value: sql`${values}[place]`,
    subject: sql`[${join(columns.map(({ subject }) => subject))}][place]`,
  };
  const each = (body: Sql) => sql`list_transform(${texts}, lambda cell, place: ${body})`;
  const picked = (list: Sql, as: (n: number) => Sql) => columns.map(({ n }, at) => sql`${list}[${at + 1}] AS ${as(n)}`);
  return {
    inputs: [sql`[${join(columns.map(({ n }) => textOf(n)))}] AS ${texts}`],
    values: [sql`${each(rule.value(cell.text))} AS ${values}`],
    failures: [sql`${each(rule.fails(cell))} AS ${failures}`],
    unreadable: [...picked(values, convertedValue), ...picked(failures, unreadableOf)],
    fault: rule.fault && sql`list_any_value(${each(rule.fault(cell, sql`${failures}[place]`))})`,
    clues: rule.clues && sql`list_bit_or(${each(rule.clues(cell))})`,
    remarks: rule.remark && sql`list_aggregate(${each(rule.remark(cell))}, 'string_agg', ${BETWEEN_REMARKS})`,
  };
}
