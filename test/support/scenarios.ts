import { readFileSync } from 'node:fs';
import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { pipeline } from '../../functions/pipeline/job.ts';
import { publish } from '../../functions/publish/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { account, address, contractFiles, DAY, party } from './contracts.ts';
import { BANK, event } from './samples.ts';
import { policiesInDelta, policyEvents, policyVersions } from './scd2.ts';

const jsonLines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const at = (second) => `2026-02-01T10:00:0${second}.000001Z`;

const CURATED = [
  { destination_tablename: 'orders', flatten_command: 'select * from json' },
  { destination_tablename: 'lines', flatten_command: 'select id, at, explode(lines) as sku from json' },
];

const PIPELINE = `
  CREATE STREAMING TABLE moves (CONSTRAINT counted EXPECT (qty > 0) ON VIOLATION DROP ROW)
  AS SELECT sku, qty, seq FROM STREAM read_files('/raw', format => 'csv');
  CREATE STREAMING TABLE stock FLOW AUTO CDC FROM STREAM moves KEYS (sku) SEQUENCE BY seq STORED AS SCD TYPE 2;
  CREATE MATERIALIZED VIEW total AS SELECT sum(qty) AS qty FROM stock WHERE __end_at IS NULL`;

/**
 * Two loads for each job, as files below its folder. The first makes the tables. The second changes what the first
 * left, in each way that the job can. `args` say the same as `options` and `optionsIn` the drill's folder, on the
 * command line. `mended` are the same files corrected, `old` is a table to import, and `delta` gives a source as a
 * Delta table. `sinceFormat` is the first stored format that had the job.
 */
export const scenarios = [
  {
    entry: mismo,
    loads: [
      { 'a.dat': event('E1') + event('E2', { new_rate: null }) },
      { 'b.dat': event('E1') + event('E3') + event('E4', { new_rate: null }) + event('E5') },
    ],
    mended: { 'a.dat': event('E2'), 'b.dat': event('E3', { new_rate: 1 }) },
    old: { table: 'event_meta', text: 'event_id,new_rate\nOLD,1\n,2\n' },
  },
  {
    entry: curate,
    folder: 'bronze/API/ORDERS',
    options: {
      ...{ source_level: 'bronze', destination_level: 'silver', schema: 'API', source_table_name: 'ORDERS' },
      ...{ incremental: 'y', pkey: 'id', watermark: 'at', field_types: { datetimes: ['at'] } },
      flatten_instructions: CURATED,
    },
    args: [
      '-t',
      'ORDERS',
      '-s',
      'bronze',
      '-d',
      'silver',
      '-c',
      'API',
      '-i',
      'y',
      '-k',
      'id',
      '-w',
      'at',
      '-x',
      JSON.stringify(CURATED),
      '--field_types',
      '{"datetimes": ["at"]}',
    ],
    loads: [
      {
        '1.json': jsonLines(
          { id: 1, at: at(1), amount: 1, lines: ['a'] },
          { id: 2, at: at(5), amount: 2, lines: ['b'] },
        ),
      },
      {
        '2.json': jsonLines(
          { id: 1, at: at(2), amount: 0.5, lines: ['c'], rush: true },
          { id: 2, at: at(4), amount: 3, lines: ['d'] },
          { id: 3, at: at(1), amount: 4, lines: ['e'] },
          'no object',
        ),
      },
    ],
    old: { table: 'silver_api.orders', text: `id,at,amount\n1,${at(1)},2.5\nshort\n` },
  },
  {
    entry: scd2,
    options: { metadata: 'metadata.json' },
    args: ['in', '--metadata', 'metadata.json'],
    beside: { 'metadata.json': readFileSync(new URL('../stack/scd2-policies.json', import.meta.url), 'utf8') },
    loads: [
      {
        'stream/1.csv': policyEvents([
          ['A', 1, 1],
          ['A', 2, 9],
          ['B', 5, 5],
        ]),
      },
      {
        'legacy.csv': policyEvents([
          ['A', 3, 5],
          ['B', '', 6, 'D'],
          ['C', 1, 1],
          ['D', 'much', 1],
        ]),
      },
    ],
    mended: {
      'legacy.csv': policyEvents([
        ['A', 4, 6],
        ['D', 1, 1],
      ]),
    },
    old: {
      table: 'policies',
      text: policyVersions([
        ['A', 1, 1, 2],
        ['A', 2, 2, 3],
        ['B', 1, 1],
        ['B', 2, 5],
      ]),
    },
    delta: () => policiesInDelta('stream'),
  },
  {
    entry: sbdl,
    options: { loadDate: DAY, changes: true },
    args: [DAY, '--input', 'in', '--changes'],
    loads: [
      contractFiles([account('1'), account('2'), account('3')], [party('1')], [address('P1')]),
      contractFiles(
        [account('1'), account('3'), account('4'), account('5', { start: 'x' })],
        [party('3')],
        [address('P1')],
      ),
    ],
  },
  {
    entry: regulatory,
    loads: [BANK, { 'TRANSACTION.csv': `${BANK['TRANSACTION.csv']}107,12,DEPOSIT,1.00,2026-02-07\n` }],
  },
  {
    entry: pipeline,
    optionsIn: (box) => ({ pipeline: 'etl.sql', path: { '/raw': box.path('in') } }),
    args: ['etl.sql', '--path', '/raw=in'],
    beside: { 'etl.sql': PIPELINE },
    sinceFormat: 3,
    loads: [
      { '1.csv': 'sku,qty,seq\na,1,1\na,2,5\nb,4,1\n' },
      { '2.csv': 'sku,qty,seq\na,3,2\nc,0,1\nd,8,1\nshort\n' },
    ],
  },
].map((scenario) => ({ job: scenario.entry.name, folder: 'in', options: {}, args: ['in'], ...scenario }));

export const scenarioOf = (job) => scenarios.find((scenario) => scenario.job === job);

/** publish reads no file, so a pipeline first makes its table from them. */
export const publishScenario = {
  ...{ job: 'publish', entry: publish, folder: 'in' },
  options: { table: 'things', key: 'id', eventType: 'Thing', changes: true },
  beside: { 'things.sql': "CREATE MATERIALIZED VIEW things AS SELECT id, v FROM read_files('/raw', format => 'csv')" },
  upstream: { entry: pipeline, optionsIn: (box) => ({ pipeline: 'things.sql', path: { '/raw': box.path('in') } }) },
  loads: [{ 'a.csv': 'id,v\n1,a\n2,b\n3,c\n' }, { 'a.csv': 'id,v\n1,a\n2,x\n4,d\n' }],
};

const RANKED = `select id, max(at) as at, count(*) as lines, rank() over (order by sum(amount)) as place
  from json lateral view explode(lines) group by id`;

/** curate with a query that is split for the warehouse. */
export const splitQueryScenario = {
  ...scenarioOf('curate'),
  job: 'curate with a split query',
  options: {
    ...scenarioOf('curate').options,
    flatten_instructions: [{ destination_tablename: 'orders', flatten_command: RANKED }],
  },
  old: undefined,
};
