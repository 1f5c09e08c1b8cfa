/*
 * What a job is declared with. Read `definition.ts` first: it lists all that a job can say of itself. The smallest job
 * is test/fixtures/sixth-job/job.ts. A job that stages its records itself, or has a step of its own, also uses
 * steps.ts.
 */

export { glueFeed } from '../adapters/aws/glue/glue-feed.ts';
export { oracleFeed } from '../adapters/oracle/oracle-feed.ts';
export { jsonQueries } from '../inference/infer-schema.ts';
export { payloadLines } from '../intake/read/payload-lines.ts';
export { type Source, type SourceColumn, type TableSource, withDerived } from '../intake/source.ts';
export type { JobSettings } from '../intake/steps/job-input.ts';
export { storedTable } from '../intake/table-feed.ts';
// What it writes.
export { append } from '../outputs/append/append.ts';
export { files } from '../outputs/files/files.ts';
export {
  dtypeOf,
  type FlatColumn,
  type FlatDefinition,
  type HistorySettings,
} from '../outputs/history/definition.ts';
export { history } from '../outputs/history/history.ts';
export { overwrite } from '../outputs/overwrite.ts';
export type { TopicSettings } from '../outputs/topic/entity.ts';
export { topic } from '../outputs/topic/topic.ts';
export { upsert } from '../outputs/upsert/upsert.ts';
// The user's pipelines.
export { checkPipeline, placesOnAws } from '../pipelines/check.ts';
export { pipelineFiles, pipelineTables } from '../pipelines/flow.ts';
export type { PipelineSettings } from '../pipelines/pipeline.ts';
export { loadPipeline } from '../pipelines/settings.ts';
// The user's Spark SQL queries.
export type { Queries, Query } from '../queries/query.ts';
export { analyzeQuery, typedView } from '../queries/typed-views.ts';
// A job.
export { defineJob } from './define-job.ts';
export type { Surroundings } from './definition.ts';
export { JobOptions, JobParameters } from './options.ts';
// What it reads.
export { readTables, table } from './tables.ts';
