import { checksumOf } from '../../base/checksum.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkKey, readFiles } from '../../core/workflow/staged-files.ts';
import { type Chunk, folderValue } from '../../intake/chunk.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import { type Staging, stagedTable } from '../../intake/steps/job-input.ts';
import { stagedName } from '../../queries/query.ts';
import { castTo } from '../../spark-sql/casts/cast.ts';
import { columnTypeOf } from '../../spark-sql/column-types.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { FILE_COLUMN, prepareEngine, RECORD_COLUMN } from '../../spark-sql/translate.ts';
import { duckName, type Field, isNumeric, sameType, structOf, type Type } from '../../spark-sql/types.ts';
import {
  aliased,
  cast,
  columns,
  duckdbDialect,
  firstOf,
  join,
  name,
  type Sql,
  sql,
  unionAll,
  verbatim,
} from '../../sql/index.ts';
import { formatOf } from './file-schema.ts';
import type { FileSchema, FileSource } from './file-source.ts';

/** A source, with what a run has found out about it. */
export interface TypedSource {
  source: FileSource;
  schema: FileSchema;
  /** A query stores the source's `rescuedColumn`. Otherwise a record is rejected if one of its values does not fit. */
  keepsRescued: boolean;
}

const METADATA = structOf([
  { name: 'file_path', type: 'string' },
  { name: 'file_name', type: 'string' },
  { name: 'file_size', type: 'bigint' },
  { name: 'file_modification_time', type: 'timestamp' },
]);

const stagedFields = ({ fields, partitions }: FileSchema) => [...fields, ...partitions];

function stagedTableOf({ source, schema }: TypedSource) {
  const own = stagedFields(schema).map(({ type }, n) => ({ name: stagedName(n), type: columnTypeOf(type) }));
  return stagedTable(`files_${checksumOf(source.name).slice(0, 12)}`, [...own, ...columns({ rescued: 'text' })]);
}

/** The columns that a query sees. A file that was itself loaded by such a query has a rescued column already. */
export function fieldsOfFiles({ rescuedColumn }: FileSource, schema: FileSchema): Field[] {
  const own = stagedFields(schema);
  const added: Field[] = [
    ...(rescuedColumn ? [{ name: rescuedColumn, type: 'string' as const }] : []),
    { name: '_metadata', type: METADATA, isMetadata: true },
  ];
  return [...own, ...added.filter((field) => !own.some(({ name }) => sameName(name, field.name)))];
}

/** A value in another type, and whether that loses it. */
function fitted(value: Sql, from: Type, to: Type): { value: Sql; isLost?: Sql } {
  if (sameType(from, to) || from === 'void') return { value };
  const given = { sql: `(${value.render(duckdbDialect)})`, type: from };
  const result = castTo(given, to, true);
  const isCut = isNumeric(from) && isNumeric(to) ? sql`${verbatim(castTo(result, from, true).sql)} <> ${value}` : false;
  const kept = sql`CASE WHEN ${isCut} THEN NULL ELSE ${verbatim(result.sql)} END`;
  return { value: kept, isLost: sql`${value} IS NOT NULL AND ${kept} IS NULL` };
}

const ofParts = ({ parts }: Chunk, value: (file: Chunk['parts'][number]['file']) => string | number | null) =>
  sql`[${join(parts.map(({ file }) => value(file)))}][part_no + 1]`;

/** Stages one chunk as typed rows. `found` is what the format's `look` has found in it. */
export async function stageFiles(
  run: Run<IntakeSettings>,
  chunk: Chunk,
  typed: TypedSource,
  found: unknown,
): Promise<Staging> {
  const { source, schema, keepsRescued } = typed;
  await prepareEngine(run.engine);
  const records = await formatOf(chunk, source).read(run, chunk, source, schema.fields, found);
  const values = stagedFields(schema).map(({ name: column, type }, n) => {
    const inFolder = folderValue(chunk, column);
    const own = records.values[n] ?? { value: sql`NULL`, type: 'void' };
    const [ofFile, ofFolder] = [fitted(own.value, own.type, type), inFolder && fitted(inFolder, 'string', type)];
    const lost = [{ ...ofFile, given: own.value }, ...(inFolder ? [{ ...ofFolder, given: inFolder }] : [])];
    return {
      value: ofFolder ? sql`coalesce(${ofFile.value}, ${ofFolder.value})` : ofFile.value,
      misfits: lost.flatMap(({ isLost, given }) => (isLost ? { column, when: isLost, given } : [])),
    };
  });
  const misfits = values.flatMap((each) => each.misfits);
  const reasons = misfits.map(({ column, when }) => ({
    when,
    value: `${source.name}.${column} does not fit its column`,
  }));
  const members = [
    sql`${records.lost}[2:-2]`,
    ...misfits.map(
      ({ column, when, given }) => sql`CASE WHEN ${when} THEN ${`${JSON.stringify(column)}:`} || to_json(${given}) END`,
    ),
  ];
  const path = ofParts(chunk, ({ id }) => JSON.stringify(run.inputs.urlOf(id)));
  const rows = sql`
    SELECT record_no, part_no, line_no, clues, remarks,
      coalesce(reject_reason, ${keepsRescued ? null : sql`coalesce(${records.misfit}, ${firstOf(reasons)})`}) AS
        reject_reason,
      '{' || nullif(concat_ws(',', ${join(members)}), '') || ',"_file_path":' || ${path} || '}' AS rescued,
      ${aliased(values.map(({ value }, n) => [stagedName(n), value]))}
    FROM (${records.rows})`;
  return { into: stagedTableOf(typed), rows, located: sql`true` };
}

/** For DuckDB: the accepted records of some chunks, as a view's rows. `stagedAs` is a chunk's number in the staging. */
export async function rowsOfFiles(
  run: Run,
  typed: TypedSource,
  chunks: (Chunk & { stagedAs: number })[],
): Promise<Sql> {
  const { source, schema } = typed;
  const own = stagedFields(schema);
  const fields = fieldsOfFiles(source, schema);
  const asType = (value: Sql, { type }: Field) => sql`CAST(${value} AS ${verbatim(duckName(type))})`;
  if (chunks.length === 0) {
    const nulls = fields.map((field): [string, Sql] => [field.name, asType(sql`NULL`, field)]);
    return sql`SELECT ${aliased([[RECORD_COLUMN, 0], [FILE_COLUMN, ''], ...nulls])} WHERE false`;
  }

  const dataset = run.work.dataset(stagedTableOf(typed));
  const queries = chunks.map(async (chunk) => {
    const url = ofParts(chunk, ({ id }) => run.inputs.urlOf(id));
    const metadata = sql`{
      file_path: ${url},
      file_name: ${ofParts(chunk, ({ name }) => name.replace(/.*[/\\]/s, ''))},
      file_size: ${ofParts(chunk, ({ size }) => size ?? null)},
      file_modification_time: epoch_ms(${cast(
        ofParts(chunk, ({ modifiedAt }) => modifiedAt ?? null),
        'bigint',
      )})
    }`;
    const values = fields.map((field, n): [string, Sql] => {
      if (n >= own.length) return [field.name, asType(field.isMetadata ? metadata : sql`rescued`, field)];
      const value = asType(name(stagedName(n)), field);
      return [
        field.name,
        sameName(field.name, source.rescuedColumn) ? sql`coalesce(rescued, ${cast(value, 'text')})` : value,
      ];
    });
    return sql`
      SELECT ${aliased([[RECORD_COLUMN, sql`record_no`], [FILE_COLUMN, url], ...values])}
      FROM ${await readFiles(run, [chunkKey(dataset, chunk.stagedAs)])}
      WHERE reject_reason IS NULL`;
  });
  return unionAll(await Promise.all(queries));
}
