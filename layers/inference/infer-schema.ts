import { LateConfigurationError, messageOf } from '../base/errors.ts';
import { MAX_JSON_FIELDS } from '../base/limits.ts';
import type { Run } from '../core/workflow/run.ts';
import { once } from '../core/workflow/step.ts';
import type { JobInput } from '../intake/steps/job-input.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import type { Queries, Query } from '../queries/query.ts';
import { translate } from '../queries/translate.ts';
import {
  fieldCountOf,
  filledFrom,
  losesKind,
  mergeShapes,
  schemaOf,
  tooManyFields,
} from '../spark-sql/json-schema/shape.ts';
import type { Type } from '../spark-sql/types.ts';
import { refuseForeignFiles } from './foreign-files.ts';
import { type JsonFinding, type JsonSchema, stageRecords, viewOfRecords } from './json-records.ts';
import { describeMixedField } from './mixed-kinds.ts';
import { partitionsOf } from './partitions.ts';
import { cutToFit, recallShape, rememberShape } from './shape-memory.ts';

/** JSON records whose schema is inferred, and the queries on them. */
interface JsonSource<Settings> {
  /** Names the source in the ledger, which remembers its fields from run to run. */
  key(settings: Settings): string[];
  queries(settings: Settings): Query[];
}

/** Queries over the view `json`. The result also has the `sources` and the `stage` for the job's input. */
export function jsonQueries<Settings>(
  source: JsonSource<Settings>,
): Queries<Settings> & Pick<JobInput<Settings>, 'sources' | 'stage'> {
  const infer = once('infer-schema', (run: Run<Settings>) =>
    inferSchema(run, source.key(run.settings), source.queries(run.settings)),
  );
  return {
    sources: () => [{ kind: 'json', name: 'records' }],
    stage: stageRecords,
    before: [infer],
    list: source.queries,
    runOn: 'raw records',
    views: async (run, chunks) => [await viewOfRecords(run, await run.work.resultOf(infer), chunks)],
  };
}

/** Merges the chunks' shapes with the remembered one, and tries every query on the result. */
async function inferSchema(run: Run, key: string[], queries: Query[]): Promise<JsonSchema> {
  const chunks = await inputOf(run).staged<JsonFinding>();
  const inferred = chunks.flatMap(({ finding }) => finding ?? []);
  const present = inferred.map(({ shape }) => shape).reduce(mergeShapes, 'void');
  if (fieldCountOf(present) > MAX_JSON_FIELDS) throw tooManyFields();
  const earlier = await recallShape(run, key);
  const isUpsert = queries.some(({ upsert }) => upsert);
  // An overwrite reads everything, so its own types are Spark's. An upsert adds to what earlier records made.
  const combined = (known: Type) => (isUpsert ? mergeShapes(present, known) : filledFrom(present, known));
  const shape = combined(cutToFit(earlier.shape, (known) => fieldCountOf(combined(known)) <= MAX_JSON_FIELDS));
  const partitions = partitionsOf(await inputOf(run).chunks(), earlier.partitions, isUpsert);
  rememberShape(run, key, { shape, partitions });
  const isMixed = inferred.some((chunk) => chunk.isMixed || losesKind(chunk.shape, shape));
  const schema: JsonSchema = {
    fields: schemaOf(shape),
    isMixed,
    // A familiar record has an empty string only where a validated one has had it.
    hasBlanks: chunks.some(({ counters }) => counters.blank !== 0),
    partitions: schemaOf({ kind: 'struct', fields: partitions }),
  };

  // With no valid record there is nothing to hold a query against, and nothing for it to give.
  const view = await viewOfRecords(run, schema, []);
  const read = new Set<string>();
  for (const query of present === 'void' ? [] : queries) {
    try {
      for (const { name } of translate(query, [view], run.startedAt).fieldsRead(view))
        if (schema.fields.some((field) => field.name === name)) read.add(name);
    } catch (cause) {
      const mixed = isMixed && cause instanceof LateConfigurationError && (await describeMixedField(run, query.text));
      throw mixed ? new LateConfigurationError(`${messageOf(cause)}\n${mixed}`, { cause }) : cause;
    }
  }
  // A query that reads every field would also read those of an error message, so only the known ones count.
  const known = schemaOf(earlier.shape).flatMap(({ name }) => (read.has(name) ? name : []));
  const readsAll = read.size === schema.fields.length;
  if (!run.request.force) await refuseForeignFiles(run, readsAll && known.length > 0 ? known : [...read]);
  return schema;
}
