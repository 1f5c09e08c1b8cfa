import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { pipeline } from '../../functions/pipeline/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { account, contractFiles, DAY } from '../support/contracts.ts';
import { event } from '../support/samples.ts';
import { metadataFor } from '../support/scd2.ts';

/*
 * What each job should do, in plain JavaScript. An action names one of two files and one of three versions of it.
 * `apply` changes a copy of the state, and is not called for a load of a file that is loaded in that version.
 * `expected` gives the rows that `queries` should then find, of which those count that an erasure has kept.
 */

/** The key that an erasure takes, by the ids of a model's `subject`. No file holds this text by chance. */
export const ERASED_KEY = 'bqzxj';

/** By version: pairs of a key and a value. A later version changes a value, drops a key or adds one. */
const VERSIONS = [
  { a: 1, [ERASED_KEY]: 1 },
  { a: 2, c: 2 },
  { [ERASED_KEY]: 3, c: 2, d: 3 },
];
const pairsOf = ({ version }) => Object.entries(VERSIONS[version]);
const subjectIn = (listed) => ({ listed, ids: [ERASED_KEY] });
const lines = (action, line) => pairsOf(action).map(line).join('');
const inFolder = (files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [`/in/${name}`, text]));

const mismoModel = {
  job: mismo,
  optionSets: [{ xml: 'files' }, { xml: 'bundle' }].map((options) => ({ ...options, template: 'template.xml' })),
  beside: { 'template.xml': '<E>{{EVENT_ID}} {{NEW_RATE}}</E>' },
  actions: ['load', 'reprocess', 'import'],
  importTable: 'event_meta',
  subject: { listed: { event_meta: 'event_id' }, ids: ['0', '1', 'old-'].map((from) => from + ERASED_KEY) },
  refusals: /come from \d+ loads/,
  files: (action) =>
    action.kind === 'import'
      ? { '/in/old.csv': `event_id,new_rate\n${lines(action, ([key, rate]) => `old-${key},${rate}\n`)}` }
      : { [`/in/${action.file}.dat`]: lines(action, ([key, new_rate]) => event(action.file + key, { new_rate })) },
  start: { events: {}, lines: [] },
  apply(state, action) {
    const from = action.kind === 'import' ? 'old-' : String(action.file);
    if (action.kind !== 'load') {
      state.events = Object.fromEntries(Object.entries(state.events).filter(([id]) => !id.startsWith(from)));
      state.lines = state.lines.filter((id) => !id.startsWith(from));
    }
    for (const [key, rate] of pairsOf(action)) {
      state.events[from + key] ??= rate;
      if (action.kind !== 'import') state.lines.push(from + key);
    }
  },
  queries: { event_meta: 'event_id, new_rate::int', kafka_event: 'event_id', xml_out_record: 'event_id' },
  expected({ events, lines }) {
    const delivered = Object.entries(events).filter(([id]) => !id.startsWith('old-'));
    return {
      event_meta: Object.entries(events),
      kafka_event: lines.map((id) => [id]),
      xml_out_record: delivered.map(([id]) => [id]),
      documents: delivered,
    };
  },
};

const scd2Model = {
  job: scd2,
  optionSets: [{ metadata: 'metadata.json' }],
  beside: { 'metadata.json': metadataFor({ k: 'STRING', v: 'INT', seq: 'INT' }) },
  actions: ['load', 'reprocess', 'import'],
  importTable: 'history',
  subject: subjectIn({ history: 'k' }),
  refusals: /come from \d+ loads/,
  files: (action) =>
    action.kind === 'import'
      ? { '/in/old.csv': `k,v,__START_AT,__END_AT\n${lines(action, ([k, v]) => `${k},${v},0,\n`)}` }
      : { [`/in/a/${action.file}.csv`]: `k,v,seq\n${lines(action, ([k, v]) => `${k},${v},${action.file + 1}\n`)}` },
  /** By sequence, of which an import has 0 and each file one of its own: the value of each key. */
  start: { log: [{}, {}, {}] },
  apply({ log }, action) {
    const sequence = action.kind === 'import' ? 0 : action.file + 1;
    log[sequence] = { ...(action.kind === 'load' && log[sequence]), ...VERSIONS[action.version] };
  },
  queries: { history: 'k, v, __start_at, __end_at' },
  expected({ log }) {
    const history = [];
    for (const [sequence, events] of log.entries()) {
      for (const [key, value] of Object.entries(events)) {
        const current = history.findLast(([other]) => other === key);
        if (current?.[1] === value) continue;
        if (current) current[3] = sequence;
        history.push([key, value, sequence, null]);
      }
    }
    return { history };
  },
};

const curateModel = {
  job: curate,
  optionSets: [
    {
      ...{ source_level: 'in', destination_level: 's', schema: 'x', source_table_name: 't' },
      ...{ incremental: 'y', pkey: 'id', watermark: 'at' },
      flatten_instructions: [{ destination_tablename: 't', flatten_command: 'select id, at, v from json' }],
    },
  ],
  actions: ['load', 'reprocess', 'import'],
  importTable: 's_x.t',
  subject: subjectIn({ 's_x.t': 'id' }),
  refusals: /has rows already/,
  files: (action) =>
    action.kind === 'import'
      ? { '/in/old.csv': `id,at,v\n${lines(action, ([id, at]) => `${id},${at},9\n`)}` }
      : { [`/in/${action.file}.json`]: lines(action, ([id, at]) => `${JSON.stringify({ id, at, v: action.file })}\n`) },
  start: { rows: {} },
  apply({ rows }, action) {
    for (const [id, at] of pairsOf(action))
      if (at >= (rows[id]?.[1] ?? 0)) rows[id] = [id, at, action.kind === 'import' ? 9 : action.file];
  },
  queries: { 's_x.t': 'id, "at", v' },
  expected: ({ rows }) => ({ 's_x.t': Object.values(rows) }),
};

/** For the jobs whose input is a snapshot: the last one stands. */
const snapshots = {
  actions: ['load'],
  isSnapshot: true,
  start: { pairs: [] },
  apply(state, action) {
    state.pairs = pairsOf(action);
  },
};

const sbdlModel = {
  ...snapshots,
  job: sbdl,
  subject: subjectIn({ sbdl_files_contracts: 'account_id' }),
  optionSets: [{ loadDate: DAY, changes: true }],
  files: (action) =>
    inFolder(contractFiles(pairsOf(action).map(([id, title1]) => account(id, { title1: `${title1}` })))),
  queries: { sbdl_files_contracts: 'account_id, legal_title_1::int' },
  expected: ({ pairs }) => ({ sbdl_files_contracts: pairs, consumer: pairs }),
};

const regulatoryModel = {
  ...snapshots,
  job: regulatory,
  subject: subjectIn({ listed: 'k' }),
  optionSets: [{ definition: 'definition.json' }],
  beside: {
    'definition.json': JSON.stringify({
      tables: { t: { key: 'k', columns: { k: 'STRING', v: 'INT' } } },
      reports: { listed: 'listed.sql', summed: 'summed.sql' },
    }),
    'listed.sql': 'select k, v from t',
    'summed.sql': 'select sum(v) as total from t',
  },
  files: (action) => ({ '/in/t.csv': `k,v\n${lines(action, (pair) => `${pair}\n`)}` }),
  queries: { listed: 'k, v', summed: 'total' },
  expected: ({ pairs }) => ({
    listed: pairs,
    summed: pairs.length > 0 ? [[pairs.reduce((sum, [, v]) => sum + v, 0)]] : [],
  }),
};

const pipelineModel = {
  job: pipeline,
  subject: subjectIn({ raw: 'k', copied: 'k', latest: 'k' }),
  optionSets: [{ pipeline: 'etl.sql' }],
  beside: {
    'etl.sql': `
      CREATE STREAMING TABLE raw AS SELECT k, v, seq FROM STREAM read_files('/in', allowOverwrites => true);
      CREATE STREAMING TABLE copied AS SELECT k, v FROM STREAM raw;
      CREATE STREAMING TABLE latest FLOW AUTO CDC FROM STREAM raw KEYS (k) SEQUENCE BY seq;
      CREATE MATERIALIZED VIEW total AS SELECT count(*) AS n FROM copied`,
  },
  actions: ['load'],
  files: (action) => ({
    [`/in/${action.file}.csv`]: `k,v,seq\n${lines(action, ([k, v]) => `${k},${v},${sequenceOf(action)}\n`)}`,
  }),
  start: { rows: [] },
  apply({ rows }, action) {
    rows.push(...pairsOf(action).map((pair) => [...pair, sequenceOf(action)]));
  },
  queries: { raw: 'k, v, seq', copied: 'k, v', latest: 'k, v, seq', total: 'n' },
  expected({ rows: all }, isKept) {
    const rows = all.filter(isKept);
    return {
      raw: rows,
      copied: rows.map(([k, v]) => [k, v]),
      latest: [...new Map(rows.toSorted((a, b) => a[2] - b[2]).map((row) => [row[0], row])).values()],
      total: all.length > 0 ? [[rows.length]] : [],
    };
  },
};
const sequenceOf = ({ file, version }) => 2 * version + file;

export const MODELS = {
  pipeline: pipelineModel,
  mismo: mismoModel,
  scd2: scd2Model,
  curate: curateModel,
  sbdl: sbdlModel,
  regulatory: regulatoryModel,
};

/** The documents in an output folder's files. */
export const documentsIn = (texts) =>
  texts.flatMap((text) => Array.from(text.matchAll(/<E>(\w+) (\d+)<\/E>/g), ([, id, rate]) => [id, Number(rate)]));

/** What a consumer has once it has applied the topic's events in order. */
export function consume(topic) {
  const titles = new Map();
  for (const { keys, payload } of topic.map((line) => JSON.parse(line))) {
    const id = keys[0].keyValue;
    if (payload.contractIdentifier.operation === 'DELETE') titles.delete(id);
    else if (payload.contractTitle) titles.set(id, Number(payload.contractTitle.newValue[0].contractTitleLine));
  }
  return [...titles];
}
