import { defineJob, jsonQueries, overwrite, upsert } from '../../layers/job/index.ts';
import { ansiFlag } from '../../layers/options/index.ts';
import { checkDestination } from './check-destination.ts';
import { CurateOptions, curateSettings } from './options.ts';
import { refusePartialOverwrite } from './partial-overwrite.ts';
import { type CurateSettings, queriesOf, tableNames } from './settings.ts';

const queries = jsonQueries<CurateSettings>({
  // By the source's schema and table, so that it does not matter how the path to them is written.
  key: ({ folder }) => folder.split('/').slice(-3),
  queries: queriesOf,
});

export const curate = defineJob({
  name: 'curate',
  summary: 'flatten JSON into tables with your own Spark SQL',
  options: CurateOptions,
  settings: curateSettings,
  // Several sources may write one table, so all that write a schema share a lease.
  scope: ({ schema }) => `curate-${encodeURIComponent(schema)}`,
  target: ({ folder }) => ({ name: folder.toLowerCase().replace(/\W+/g, '-').replace(/-$/, ''), folder }),
  targets: tableNames,
  input: {
    load: ({ upsert }) => (upsert ? 'new files' : 'snapshot'),
    sources: queries.sources,
    fingerprint: ({ schema, instructions, casts, upsert, ansi }) => [
      schema,
      instructions,
      casts,
      upsert,
      ...(ansi ? ['ansi'] : []),
    ],
    stage: queries.stage,
    review: refusePartialOverwrite,
  },
  steps: { beforeRead: [checkDestination] },
  outputs: [upsert({ from: queries }), overwrite({ from: queries })],
  remarks: ({ folder }) => [
    `The names and types in the queries and checks for ${folder} are checked when a run has its schema.`,
  ],
  command: {
    arguments: [],
    optionsFrom: 'flags if complete',
    entryBy: ['source_table_name', 'schema', 'destination_level'],
    input: 'folder',
    flags: [
      {
        usage: '-t, --source_table_name <name>',
        description: "the source table; alone, it takes the rest from the environment's entry",
      },
      { usage: '-s, --source_level <dir>', description: 'files are read from <dir>/<schema>/<table>/, at any depth' },
      {
        usage: '-d, --destination_level <level>',
        description: 'tables go into the schema <last part of level>_<schema>',
      },
      { usage: '-c, --schema <name>', description: 'the schema' },
      {
        usage: '-x, --flatten_instructions <json>',
        description: 'an array of {destination_tablename, flatten_command}, or @file',
      },
      { usage: '-f, --field_types <json>', description: 'casts: {"datetimes": [], "doubles": [], "ints": []}' },
      { usage: '-i, --incremental <y|n>', description: 'y upserts new files; n reads all files and overwrites' },
      {
        usage: '-k, --pkey <columns>',
        description: 'the key, with commas between several columns; required with -i y',
      },
      { usage: '-w, --watermark <column>', description: 'the column that says which row is newer' },
      ansiFlag,
    ],
    readingFlags: ['--encoding'],
    examples: [
      'millrace curate -t BERTH_TARGETS -s events/curate/bronze -d silver -c FLEET ' +
        '-x @templates/curate/berth-targets.json -i y -k id',
    ],
    // An import runs no query and reads no source, so only the names matter.
    optionsToImport(name) {
      const [, level, schema, table] = /^([^._]+)_([^.]+)\.(.+)$/.exec(name) ?? [];
      if (!table) return undefined;
      const flatten_instructions = [{ destination_tablename: table, flatten_command: 'select * from json' }];
      return {
        source_level: '.',
        source_table_name: table,
        destination_level: level,
        schema,
        incremental: 'n',
        flatten_instructions,
      };
    },
  },
  demo: {
    paths: ['events/curate/bronze/FLEET/BERTH_TARGETS'],
    options: {
      ...{ source_level: 'events/curate/bronze', schema: 'FLEET', source_table_name: 'BERTH_TARGETS' },
      ...{ flatten_instructions: '@templates/curate/berth-targets.json', field_types: { datetimes: ['inserted_at'] } },
      ...{ destination_level: 'silver', incremental: 'y', pkey: 'id', watermark: 'inserted_at' },
    },
    query: 'SELECT * FROM silver_fleet.berth_targets ORDER BY id, vessel_id',
  },
});
