import type { ScalarType } from '../../sql/columns.ts';
import { duckdbDialect } from '../../sql/dialect.ts';
import type { Sql } from '../../sql/sql.ts';
import { cast, firstOf, sql } from '../../sql/sql.ts';
import type { Layout } from '../chunk.ts';
import { decimalMarkOf } from '../chunk.ts';
import type { IntakeSettings, SourceColumn } from '../source.ts';
import { quickValueOf } from '../transcript/field-column.ts';
import { type Conventions, converterFor, quickReaderFor } from '../values/convert.ts';
import type { Converter, PlainSpelling } from '../values/converter.ts';
import { idConverter } from '../values/ids.ts';
import { failsToConvert, nullCause } from '../values/nulls.ts';
import { remark, remarkOnText } from '../values/remarks.ts';
import { isBlank } from '../values/text.ts';

/** One value of a row. `subject` is its column, as messages name it. */
export interface Cell {
  text: Sql;
  value: Sql;
  subject: Sql;
}

/** How the cells of one column are read, in DuckDB's SQL. */
export interface ColumnRule {
  value(text: Sql): Sql;
  /** The cell has a text that does not convert. */
  fails(cell: Cell): Sql;
  /** Why the cell makes its row bad, or NULL. */
  fault?(cell: Cell, fails: Sql): Sql;
  spellings?(text: Sql): Sql;
  remark?(cell: Cell): Sql;
  /** The same for columns that are read in the same way. */
  identity(): string;
  /** A simpler rule, which gives the same for a text that meets the condition and converts. */
  plain?: { holds(text: Sql): Sql; rule: ColumnRule };
  /** The rule for the nth field of a transcript, if a quick reader has read all of it. Missing if there is none. */
  quick?(field: number): ColumnRule;
}

export function conventionsOf(settings: IntakeSettings, layout: Layout | undefined): Conventions {
  const { dateOrder, century, null: nullMark } = settings;
  return { dateOrder, century, null: nullMark, decimalMark: decimalMarkOf(layout) };
}

export function ruleFor(column: SourceColumn, settings: IntakeSettings, layout: Layout | undefined): ColumnRule {
  const conventions = conventionsOf(settings, layout);
  const ownOfType = converterOf(column.type);
  const usual = (type: ScalarType) => (type === column.type ? ownOfType : converterOf(type));
  const converter = column.converter?.(usual) ?? usual(column.type);
  const isText = column.type === 'text' && !column.converter;
  const canFail = !isText || column.isKey;
  // Only a delimited file has no null of its own, and has perhaps been through a spreadsheet.
  const isDelimited = layout?.format === 'delimited';

  function converterOf(type: ScalarType): Converter {
    return type === 'text' && column.isKey ? idConverter : converterFor(type, conventions);
  }

  function fault(cell: Cell, fails: Sql): Sql {
    const { text, subject } = cell;
    const causes = [...(converter.causes?.(text) ?? []), ...(isDelimited && !isText ? [nullCause(text)] : [])];
    const unreadable = sql`concat(${subject}, ${` is not ${converter.expected}`}, ': ' || ${firstOf(causes)})`;
    return firstOf([
      ...(canFail ? [{ when: fails, value: unreadable }] : []),
      ...(column.notNull ? [missing(cell)] : []),
    ]);
  }

  function missing({ value, subject }: Cell) {
    const when = column.type === 'text' ? isBlank(value) : sql`${value} IS NULL`;
    return { when, value: sql`${subject} || ' is null'` };
  }

  function remarkOn(): ColumnRule['remark'] {
    const { currency } = converter;
    if (currency) {
      return ({ text, value, subject }) => {
        const sign = currency(text);
        const hasCurrency = sql`${sign} IS NOT NULL AND ${value} IS NOT NULL`;
        return sql`CASE WHEN ${hasCurrency} THEN ${remark('currency', subject, sign)} END`;
      };
    }
    const isRemarked = column.type === 'text' && isDelimited && !column.isCarrier;
    return isRemarked ? ({ value, subject }) => remarkOnText(value, subject, settings) : undefined;
  }

  function identity(): string {
    const own = column.converter && converter.value(sql`cell`).render(duckdbDialect);
    return JSON.stringify([column.type, column.isKey, column.notNull, column.isCarrier, converter.expected, own]);
  }

  const plainRule = ({ value, spellings }: Omit<PlainSpelling, 'holds'>): ColumnRule => ({
    value,
    fails: () => sql`false`,
    fault: column.notNull ? (cell) => firstOf([missing(cell)]) : undefined,
    spellings,
    identity: () => `plain ${identity()}`,
  });

  function quickRule(field: number): ColumnRule {
    const type = column.type === 'float' ? 'double' : column.type;
    const value = (text: Sql) => (type === 'text' ? text : cast(quickValueOf(field), type));
    // Its value is in a column of its own, so it cannot be read in a list with others.
    return { ...plainRule({ value, spellings: converter.plain?.spellings }), identity: () => `quick ${field}` };
  }

  const hasQuickReader = converter === ownOfType && !column.isCarrier && quickReaderFor(column.type, conventions);
  return {
    quick: hasQuickReader ? quickRule : undefined,
    value: converter.value,
    fails: ({ text, value }) => (canFail ? failsToConvert(text, value, settings) : sql`false`),
    fault: canFail || column.notNull ? fault : undefined,
    spellings: converter.spellings,
    remark: remarkOn(),
    identity,
    plain: converter.plain && { holds: converter.plain.holds, rule: plainRule(converter.plain) },
  };
}
