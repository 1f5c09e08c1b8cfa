import { resolve } from 'node:path';
import { checkPipeline, defineJob, pipelineFiles, pipelineTables, placesOnAws } from '../../layers/job/index.ts';
import { bundled, ConfigurationError } from '../../layers/options/index.ts';
import { type PipelineJobSettings, PipelineOptions, PipelineParameters, pipelineSettings } from './options.ts';

const targetName = ({ pipeline }: PipelineJobSettings) => pipeline.name.toLowerCase().replace(/\W+/g, '-');

export const pipeline = defineJob({
  name: 'pipeline',
  summary: 'run a Lakeflow or Spark pipeline that is written in SQL',
  options: PipelineOptions,
  settings: pipelineSettings,
  parameters: PipelineParameters,
  scope: ({ pipeline }) => `pipeline-${encodeURIComponent(pipeline.name.toLowerCase())}`,
  target: (settings) => ({ name: targetName(settings), folder: `pipeline/${targetName(settings)}/` }),

  input: pipelineFiles,
  outputs: [pipelineTables],

  access({ pipeline, glue }) {
    const tables = [
      ...new Set(
        pipeline.nodes.flatMap(({ inputs }) => inputs.flatMap((input) => (input.kind === 'glue' ? input.name : []))),
      ),
    ];
    if (tables.length > 0 && !glue)
      throw new ConfigurationError(
        `${pipeline.name} reads the Glue table ${tables[0]}. Say where its files lie, in glue.locations.`,
      );
    return { glue: glue ? [{ ...glue, tables }] : [] };
  },
  check: (options, { folder }) => checkPipeline(resolve(folder, options.pipeline), options),
  remarks: ({ pipeline }) => placesOnAws(pipeline),

  command: {
    entryBy: ['pipeline'],
    arguments: [
      {
        usage: '<path>',
        description: 'a spark-pipeline.yml, a folder that has one, a .sql file, or a folder of them',
        sets: { option: 'pipeline', ifMissing: 'Give the path of a pipeline.', isPath: true },
      },
    ],
    flags: [
      { usage: '--set <key=value>', description: 'a value for a parameter', isRepeatable: true },
      { usage: '--path <from=to>', description: 'read the paths that start with FROM from TO', isRepeatable: true },
      { usage: '--table <name=path>', description: 'an outside table, as a Delta table or files', isRepeatable: true },
      { usage: '--schema <name>', description: 'the schema of names that have none' },
      {
        usage: '--refresh <tables>',
        description: 'update only these tables, and every dataset after them',
        isRepeatable: true,
      },
      {
        usage: '--full-refresh <tables>',
        description: 'empty these tables and those after them, and read all again',
        isRepeatable: true,
      },
      { usage: '--full-refresh-all', description: 'the same for every table that allows it' },
    ],

    examples: [
      'millrace pipeline etl --check',
      'millrace pipeline etl --set catalog=main --path /Volumes/main/raw=landing',
    ],
  },
  demo: {
    paths: ['events/pipeline'],
    options: { pipeline: 'templates/pipeline/payments', path: { '/Volumes/bank/landing': bundled('events/pipeline') } },
    query: 'SELECT * FROM gold.paid_by_state ORDER BY 1',
  },
});
