import { cast, duckdbDialect, firstOf, type ScalarType, type Sql, sql } from '../../sql/index.ts';
import type { Layout } from '../chunk.ts';
import type { IntakeSettings, SourceColumn, TableSource } from '../source.ts';
import { needsText, quickValueOf } from '../transcript/field-column.ts';
import { converterFor, quickReaderFor, type ValueFormat } from '../values/convert.ts';
import type { Converter } from '../values/converter.ts';
import { idConverter, textConverter } from '../values/ids.ts';
import { failsToConvert, nullCause } from '../values/nulls.ts';
import { quickNumberClues } from '../values/numbers.ts';
import { remark } from '../values/remarks.ts';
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
  clues?(cell: Cell): Sql;
  remark?(cell: Cell): Sql;
  /** The same for columns that are read in the same way. */
  identity(): string;

  /** The rule for the nth field of a transcript, if a quick reader has read all of it. Missing if there is none. */
  quick?(field: number): ColumnRule;
}

export function formatOf(
  { timeZone }: SourceColumn,
  settings: IntakeSettings,
  layout: Layout | undefined,
): ValueFormat {
  const { dateOrder, century, decimalMark, null: nullMark } = settings;
  return { dateOrder, century, decimalMark, null: nullMark, timeZone, hasTypedNumbers: layout?.format !== 'delimited' };
}

export function ruleFor(column: SourceColumn, source: TableSource, format: ValueFormat): ColumnRule {
  // What an old table has stored is not judged again.
  const takesAnyText = !column.isKey && Boolean(column.isCarrier || column.countedAs || source.imported);
  const ownOfType = converterOf(column.type);
  const usual = (type: ScalarType) => (type === column.type ? ownOfType : converterOf(type));
  const converter = column.converter?.(usual) ?? ownOfType;
  const isText = column.type === 'text' && !column.converter;
  const canFail = !isText || !takesAnyText;
  // Only a delimited file has no null of its own.
  const isDelimited = !format.hasTypedNumbers;

  function converterOf(type: ScalarType): Converter {
    if (type !== 'text' || takesAnyText) return converterFor(type, format);
    return column.isKey ? idConverter : textConverter;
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

  function identity(): string {
    const own = column.converter && converter.value(sql`cell`).render(duckdbDialect);
    return JSON.stringify([column.type, column.isKey, column.notNull, column.timeZone, converter.expected, own]);
  }

  function quickRule(field: number): ColumnRule {
    const type = column.type === 'float' ? 'double' : column.type;
    return {
      value: (text) => (type === 'text' ? text : cast(quickValueOf(field), type)),
      fails: () => sql`false`,
      fault: column.notNull ? (cell) => firstOf([missing(cell)]) : undefined,
      clues: type !== 'text' && needsText(type) ? ({ text }) => quickNumberClues(text) : undefined,
      // Its value is in a column of its own, so it cannot be read in a list with others.
      identity: () => `quick ${field}`,
    };
  }

  function fails({ text, value }: Cell): Sql {
    if (!canFail) return sql`false`;
    return isText ? sql`(${value} IS NULL AND ${text} IS NOT NULL)` : failsToConvert(text, value, format);
  }

  const { clues, currency } = converter;
  const hasQuickReader = converter === ownOfType && !column.isCarrier && quickReaderFor(column.type, format);
  return {
    quick: hasQuickReader ? quickRule : undefined,
    value: converter.value,
    fails,
    fault: canFail || column.notNull ? fault : undefined,
    clues: clues && (({ text, value }) => clues(text, value)),
    remark:
      currency &&
      (({ text, value, subject }) => {
        const sign = currency(text);
        const hasCurrency = sql`${sign} IS NOT NULL AND ${value} IS NOT NULL`;
        return sql`CASE WHEN ${hasCurrency} THEN ${remark('currency', subject, sign)} END`;
      }),
    identity,
  };
}
