import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as duckdb from '@duckdb/node-api';
import { fullText } from '../../layers/base/errors.ts';
import { describe } from '../../layers/duckdb/describe.ts';
import { Engine } from '../../layers/duckdb/engine.ts';
import { sparkFieldsOf } from '../../layers/spark-sql/column-types.ts';
import { inferShape } from '../../layers/spark-sql/json-schema/infer-shape.ts';
import { jsonView } from '../../layers/spark-sql/json-schema/json-view.ts';
import { schemaOf } from '../../layers/spark-sql/json-schema/shape.ts';
import { Refusal, tentatively } from '../../layers/spark-sql/refusal.ts';
import { prepareEngine, translateQuery } from '../../layers/spark-sql/translate.ts';
import {
  isArray,
  isDecimal,
  isFloating,
  isMap,
  isStruct,
  isTimestamp,
  sparkName,
} from '../../layers/spark-sql/types.ts';
import { duckdbDialect, join, sql } from '../../layers/sql/index.ts';
import { inStages } from './split-query.ts';

const NO_VIEW = { name: 'json', fields: [], rows: sql`SELECT 0 AS millrace_record` };
const NOW = '2026-01-01T00:00:00Z';

/** In the form that test/spark/oracle.py gives Spark's values. */
function plain(value, type) {
  if (value === null || typeof value === 'boolean') return value;
  if (isArray(type)) return value.items.map((item) => plain(item, type.element));
  if (isMap(type)) return value.entries.map((entry) => [plain(entry.key, type.key), plain(entry.value, type.value)]);
  if (isStruct(type)) return type.fields.map((field) => plain(value.entries[field.name], field.type));
  if (value instanceof duckdb.DuckDBBlobValue) return Buffer.from(value.bytes).toString('hex');
  if (isTimestamp(type))
    return String(value)
      .replace(/:\d\d$/, '$&.')
      .padEnd(26, '0');
  return isDecimal(type) ? String(value).replace(/^(-?)\./, '$10.') : String(value);
}

/**
 * Runs Spark SQL as the product does, and answers as the oracle does: `{ columns, rows }`, `{ refused }` or
 * `{ failed }`. Given a `site`, `answer` splits the query for that warehouse, or gives the `{ cause }` why it cannot.
 */
export async function openTranslator(makeView = async () => NO_VIEW, { ansi = false } = {}) {
  const engine = new Engine({ spillFolder: '', memoryMib: 1024 });
  await prepareEngine(engine);
  const views = [await makeView(engine)].flat();
  async function answer(query, site) {
    try {
      const translation = translateQuery(query, views, NOW, { ansi });
      const { columns } = translation;
      const stages = site && translation.split(site.warehouse.dialect);
      if (stages?.cause) return stages;
      const rows = stages ? await inStages(stages, engine, site) : translation.rows;
      const text = `SELECT ${columns.map((column) => column.sql)} FROM (${rows.render(duckdbDialect)})`;
      const result = await engine.connected((connection) => connection.runAndReadAll(text));
      return {
        columns: columns.map(({ name, type }) => [name, sparkName(type)]),
        types: columns.map(({ type }) => type),
        rows: result.getRows().map((row) => row.map((value, n) => plain(value, columns[n].type))),
      };
    } catch (error) {
      return error instanceof Refusal ? { refused: error.message } : { failed: fullText(error).slice(0, 400) };
    }
  }
  /** False too if the query is refused. */
  const needsAllRecords = (query) =>
    tentatively(() => !translateQuery(query, views, NOW, { ansi }).isPerRecord) ?? false;
  const plan = async (rows) => JSON.stringify(await engine.rows(sql`EXPLAIN (FORMAT json) ${rows}`));
  return { answer, plan, needsAllRecords, view: views[0], close: () => engine.close() };
}

/** One spelling for equal values: Java's and C's maths may differ in a double's last digits, and maps have no order. */
function canonical(value, type, factor) {
  if (value === null) return null;
  const inner = (item, type) => canonical(item, type, factor);
  if (isArray(type)) return value.map((item) => inner(item, type.element));
  if (isMap(type)) return value.map(([key, item]) => [inner(key, type.key), inner(item, type.value)]).sort();
  if (isStruct(type)) return value.map((item, n) => inner(item, type.fields[n].type));
  // Spark sometimes gives a decimal one more zero than its type has.
  if (isDecimal(type)) return value.replace(/(\.\d*?)0+$/, '$1');
  return isFloating(type) ? (Number(value) * factor + 0).toPrecision(type === 'float' ? 6 : 13) : value;
}

/** A field of an expression keeps its own name here, as a table could not store Spark's. */
const isNamedAs = (sparkName, name) => sparkName === name || sparkName.endsWith(`.${name}`);

/** How our answer differs from Spark's, if it does. */
export function differenceFrom(spark, ours) {
  if (!ours.rows) return ours.failed ?? ours.refused ?? ours.cause;
  const [theirTypes, ourTypes] = [spark, ours].map(({ columns }) => columns.map(([, type]) => type).join());
  if (theirTypes !== ourTypes) return `types ${ourTypes} instead of ${theirTypes}`;
  const misnamed = ours.columns.find(([name], n) => name && !isNamedAs(spark.columns[n][0], name));
  if (misnamed) return `the name ${misnamed[0]} in place of one of ${spark.columns.map(([name]) => name)}`;
  // Two neighbouring doubles may be rounded apart, but not also when both are scaled.
  return differenceInRows(spark, ours, 0.93) && differenceInRows(spark, ours, 1);
}

function differenceInRows(spark, ours, factor) {
  const [theirs, own] = [spark, ours].map(({ rows }) =>
    rows.map((row) => JSON.stringify(row.map((value, n) => canonical(value, ours.types[n], factor)))).sort(),
  );
  const at = theirs.findIndex((row, n) => row !== own[n]);
  if (at >= 0) return `${own[at]} instead of ${theirs[at]}`;
  return own.length === theirs.length ? undefined : `${own.length} rows instead of ${theirs.length}`;
}

/** The view `json` over a file of JSON Lines, with the schema that we infer for it. */
export const viewOf = (path) => async (engine) => {
  const lines = readFileSync(path, 'utf8').trim().split('\n');
  await engine.run(
    sql`CREATE TABLE records AS FROM (VALUES ${join(lines.map((line, n) => sql`(${n}, ${line})`))}) AS t(record_no,
      json)`,
  );
  return jsonView(
    sql`SELECT *, ${pathToFileURL(path).href} AS file_url FROM records`,
    schemaOf((await inferShape(engine, sql`FROM records`)).shape),
  );
};

/** A view of each Parquet file, by the view's name. */
export const viewsOfParquet = (tables) => (engine) =>
  Promise.all(
    Object.entries(tables).map(async ([name, path]) => ({
      name,
      fields: sparkFieldsOf(await describe(engine, sql`FROM read_parquet(${path})`)),
      rows: sql`SELECT *, file_row_number AS millrace_record FROM read_parquet(${path})`,
      lacksFiles: true,
      isLarge: true,
    })),
  );
