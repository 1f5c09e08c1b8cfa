import { resolve } from 'node:path';
import * as z from 'zod';
import {
  JobOptions,
  JobParameters,
  loadPipeline,
  type PipelineSettings,
  type Surroundings,
} from '../../layers/job/index.ts';
import { ConfigurationError, GlueStorage, withCheckSettings } from '../../layers/options/index.ts';

/** As flags they are KEY=VALUE, each by itself. */
const Pairs = z.union([
  z.record(z.string(), z.string()),
  z
    .array(z.string().regex(/^[^=]+=/, 'Expected a name, = and a value'))
    .transform((pairs) =>
      Object.fromEntries(pairs.map((pair) => [pair.replace(/=.*/s, ''), pair.replace(/^[^=]*=/, '')])),
    ),
]);

const TableNames = z
  .union([z.string(), z.array(z.string())])
  .transform((given) => [given].flat().flatMap((list) => list.split(',').map((name) => name.trim())))
  .refine(
    (names) => names.length > 0 && names.every(Boolean),
    'Expected the names of tables, with commas between them',
  );

const Refreshing = z
  .strictObject({ refresh: TableNames, fullRefresh: TableNames, fullRefreshAll: z.boolean() })
  .partial();

export const PipelineParameters = JobParameters.extend(Refreshing.shape);

export const PipelineOptions = JobOptions.extend({
  pipeline: z
    .string()
    .min(1)
    .describe('A spark-pipeline.yml, a folder that has one, a .sql file, or a folder of them.'),
  set: Pairs.optional().describe('The values of the parameters.'),
  path: Pairs.optional().describe('Where the files at each path are. On AWS that is a folder of the drop bucket.'),
  table: Pairs.optional().describe('The outside tables: each a path, or on AWS glue:DATABASE.TABLE.'),
  schema: z.string().min(1).optional().describe('The schema of names that have none.'),
  glue: GlueStorage.optional().describe('Where the files of the Glue tables lie.'),
  ...Refreshing.shape,
});

export type PipelineOptions = z.infer<typeof PipelineOptions>;

export type PipelineJobSettings = PipelineSettings & Pick<PipelineOptions, 'glue'>;

export async function pipelineSettings(
  options: PipelineOptions,
  { folder }: Surroundings,
): Promise<PipelineJobSettings> {
  const { pipeline: given, set, path, table, schema, ...rest } = options;
  if (rest.fullRefreshAll && (rest.refresh || rest.fullRefresh))
    throw new ConfigurationError('--full-refresh-all takes every table, so leave out --refresh and --full-refresh.');
  const { pipeline, checks } = await loadPipeline(resolve(folder, given), { set, path, table, schema });
  const datasets = [...new Set(pipeline.nodes.map(({ dataset }) => dataset))].map((name) => ({ name }));
  const settings = await withCheckSettings(rest, folder, datasets);
  const all = [...checks, ...(settings.checks ?? [])];
  return { ...settings, pipeline, ...(all.length > 0 && { checks: all }) };
}
