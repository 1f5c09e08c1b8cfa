import { InputError } from '../../base/errors.ts';
import { fullName, type Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { cluesInBits } from '../../intake/conventions/clues.ts';
import { statedReading } from '../../intake/conventions/conventions.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { dateClues, toTimestamp } from '../../intake/values/dates.ts';
import { isBlank, matches } from '../../intake/values/text.ts';
import { columns, name, type Sql, sql, unionAll } from '../../sql/index.ts';
import { storedWatermarks, type TableLoad } from './upsert-rows.ts';

/*
 * A text watermark is compared as the instant or the number that it spells. Most are all of one *form*, which is the
 * value with a 9 for each digit, and then sort as they read. Any others are given ranks, by DuckDB's conversions.
 */

const MAX_FORMS = 1000;
const NUMBER = /^9+(\.9+)?$/;
const ISO_TIME = /^9999-99-99([T ]99:99(:99(\.9+)?)?(Z|[+-]99:?99)?)?$/;
const ZONE = String.raw`[+-]\d\d:?\d\d$`;

const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}';
/** Such text is not in order as it stands, so it stops the run if it does not convert. */
const LIKE_A_DATE = [
  String.raw`^\s*\d{1,4}[-/]\d\d?[-/]\d`,
  String.raw`^\s*\d\d\.\d\d\.\d\d`,
  String.raw`\b\d\d?[-/ ]?${MONTH}[-/ ,.]*\d{2,4}\b`,
  String.raw`\b${MONTH}\.? \d\d?\b`,
].join('|');

interface Form {
  form: string;
  /** A time's offset from UTC, with its own digits. */
  zone: string;
}

/** Whether texts of these forms certainly sort as the numbers or times that they spell. */
function sortAsTheyRead(forms: Form[]): boolean {
  const different = new Set(forms.map(({ form, zone }) => form + (form.includes(':') ? zone : '')));
  return different.size <= 1 && forms.every(({ form }) => NUMBER.test(form) || ISO_TIME.test(form));
}

/** For LIKE: the times that are written as this one is. It finds them much sooner than working out their forms does. */
function patternOfTime(mark: string): string | undefined {
  if (!/^\d{4}-\d\d-\d\d[\dTZ:. +-]*$/.test(mark)) return undefined;
  const [zone = ''] = mark.slice(10).match(ZONE) ?? [];
  return mark.slice(0, mark.length - zone.length).replace(/\d/g, '_') + zone;
}

/**
 * Looks at the new rows' watermarks, and at the stored ones that they are held against. Unless they sort as text, it
 * stages each `millrace_mark` with its `millrace_order` under the given name, and returns that table.
 */
export async function rankTextWatermarks(
  run: Run<IntakeSettings>,
  load: TableLoad,
  stagedAs: string,
): Promise<Table | undefined> {
  const { warehouse } = run;
  const { table, incoming, upsert } = load;
  const column = table.columns.find(({ name }) => name === upsert.watermark);
  if (column?.type !== 'text') return undefined;

  const stored = await storedWatermarks(warehouse, load);
  const marks = [incoming, ...(stored ? [stored] : [])].map(
    (rows) => sql`SELECT ${name(column.name)} AS mark FROM (${rows}) AS marked`,
  );
  const all = sql`SELECT mark FROM (${unionAll(marks)}) AS marks WHERE mark IS NOT NULL`;
  const [first] = warehouse.capabilities.startsAtOnce ? await warehouse.select(sql`${all} LIMIT 1`) : [];
  const usual = first?.mark && patternOfTime(first.mark);
  const telling = usual ? sql`${all} AND mark NOT LIKE ${usual} UNION ALL SELECT ${first.mark ?? null}` : all;
  const found = await warehouse.select(sql`
    SELECT DISTINCT translate(mark, '012345678', '999999999') AS form, regexp_extract(mark, ${ZONE}) AS zone
    FROM (${telling}) AS marks
    LIMIT ${MAX_FORMS}`);
  if (sortAsTheyRead(found.map(({ form, zone }) => ({ form: `${form}`, zone: zone ?? '' })))) return undefined;

  const exported = run.work.exportOf({ name: `marks_${stagedAs}`, columns: columns({ mark: 'text' }) });
  const parsed = await parseMarks(
    run,
    await readFiles(run, await warehouse.export(sql`SELECT DISTINCT mark FROM (${all}) AS marks`, exported)),
  );
  const [kinds] = await run.engine.rows(sql`
    SELECT count(number) AS numbers, count(instant) AS instants, count_if(is_dated) AS dated, count(*) AS total,
      min(mark) FILTER (number IS NULL AND instant IS NULL) AS other,
      min(mark) FILTER (number IS NOT NULL) AS a_number
    FROM ${parsed}`);
  const { numbers, instants, dated, total, other, a_number } = kinds ?? {};
  if (numbers === '0' && instants === '0' && !Number(dated)) return undefined;
  if (numbers !== total && instants !== total) {
    const odd = other ?? a_number ?? '';
    const [first] = await warehouse.select(sql`
      SELECT min(millrace_record) AS record_no FROM (${incoming}) AS incoming WHERE ${name(column.name)} = ${odd}`);
    const place = first?.record_no
      ? `at ${(await inputOf(run).locate(Number(first.record_no))).place}`
      : 'in a stored row';
    throw new InputError(
      `The watermark ${fullName(table)}.${column.name} cannot be ordered. Some of its values are ` +
        `${numbers === '0' ? 'times' : 'numbers'}, but the one ${place} is not, or is ambiguous. ` +
        `Give it a type with -f, such as '{"datetimes": ["${column.name}"]}', or convert it in the query.`,
    );
  }

  const ranks = { name: stagedAs, columns: columns({ millrace_mark: 'text', millrace_order: 'bigint' }) };
  const order = numbers === total ? sql`number, TRY_CAST(mark AS decimal(38, 9))` : sql`instant`;
  const ranked = sql`
    SELECT mark AS millrace_mark, dense_rank() OVER (ORDER BY ${order}) AS millrace_order FROM ${parsed}`;
  await writeChunkFile(run, run.work.dataset(ranks), 0, ranked);
  return ranks;
}

/** Each mark that is not blank, with its `number` and `instant`. The marks themselves must prove any order of dates. */
async function parseMarks({ engine, scratch, settings }: Run<IntakeSettings>, marks: Sql): Promise<Sql> {
  const mark = sql`mark`;
  const clues = dateClues(mark, settings);
  const [found] = await engine.rows(sql`SELECT bit_or(${clues}) AS bits FROM ${marks}`);
  const proofs = cluesInBits(Number(found?.bits ?? 0)).filter(({ isProof }) => isProof);
  const proved = proofs.length === 1 ? proofs[0]?.reading : undefined;
  const dateOrder = statedReading(settings, 'dateOrder') ?? proved;
  const instant = toTimestamp(mark, { ...settings, dateOrder: dateOrder === 'day-first' ? dateOrder : 'month-first' });
  const isNumber = matches(mark, String.raw`\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*`);
  const path = scratch.file('parquet');
  const rows = sql`
    SELECT mark, CASE WHEN ${isNumber} THEN TRY_CAST(mark AS double) END AS number,
      CASE WHEN ${dateOrder !== undefined} OR ${clues} = 0 THEN ${instant} END AS instant, 
      ${clues} > 0 OR regexp_matches(lower(mark), ${LIKE_A_DATE}) AS is_dated
    FROM ${marks}
    WHERE NOT ${isBlank(mark)}`;
  await engine.run(writeParquet(rows, path));
  return readParquet([path]);
}
