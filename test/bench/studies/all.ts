import { ansi } from './ansi.ts';
import { checks } from './checks.ts';
import { importing, reprocessing } from './corrections.ts';
import { delta } from './delta.ts';
import { erasure, suppression } from './erasure.ts';
import { estimate } from './estimate.ts';
import { lists, publishing, snapshot, xsd } from './feeds.ts';
import { bundles, oneChunk } from './lambda.ts';
import { largeFiles } from './large-files.ts';
import { largeTable } from './large-table.ts';
import { migration } from './migration.ts';
import { comparing, consolePage, startUp } from './operating.ts';
import { oracleMemory } from './oracle-memory.ts';
import { pipeline, pipelineCheck, pipelineOnSpark } from './pipeline.ts';
import { manyRuns, tinyFiles, xmlFiles } from './shapes.ts';
import { toBroker } from './to-broker.ts';
import { wholeQuery } from './whole-query.ts';
import { width } from './width.ts';

/** Each takes `{ folder, size, repeat, against }` and gives its result as a sentence. */
export const studies = {
  'large-files': largeFiles,
  'tiny-files': tinyFiles,
  'xml-files': xmlFiles,
  'large-table': largeTable,
  'many-runs': manyRuns,
  migration,
  width,
  'whole-query': wholeQuery,
  pipeline,
  'pipeline-on-spark': pipelineOnSpark,
  'pipeline-check': pipelineCheck,
  checks,
  ansi,
  publish: publishing,
  snapshot,
  lists,
  xsd,
  delta,
  import: importing,
  reprocess: reprocessing,
  erasure,
  suppression,
  bundles,
  'one-chunk': oneChunk,
  estimate,
  compare: comparing,
  console: consolePage,
  'start-up': startUp,
  broker: toBroker,
  oracle: oracleMemory,
};
