import fc from 'fast-check';
import { families } from '../../layers/spark-sql/builtins/table.ts';

/* Calls of every function in the table, on the columns of records.jsonl. */

const INT = ['cast(i as int)', 'cast(i as int)', '2', '-1', '0'];
const INTEGRAL = [...INT, 'i', 'big', 'cast(big as int)', 'cast(i as tinyint)'];
const DECIMAL = ['cast(d as decimal(12,3))', 'cast(big as decimal(20,0))', '1.50', 'cast(d as decimal(38,10))'];
const NUMERIC = [...INTEGRAL, ...DECIMAL, 'd', 'd', 'n', 'cast(d as float)'];
const STRING = ['s', 's', 't', 'n', "'a'", "''"];
const DATE = ['cast(day as date)'];
const TIMESTAMP = ['cast(ts as timestamp)'];
const ARRAY = ['words', 'nums', 'items', 'array(d, 1.5D)'];
const MAP = ["map('a', i, 'b', big)", "str_to_map('a:1,c')", 'if(b, map(1, s), null)'];
const ANY = [...NUMERIC, ...STRING, ...DATE, ...TIMESTAMP, 'cast(ts as timestamp_ntz)', 'b', 'null', 'st', 'words'];

const BY_TYPE = {
  ...{
    any: ANY,
    numeric: NUMERIC,
    'decimal(16,6)': NUMERIC,
    'decimal(18,6)': NUMERIC,
    double: NUMERIC,
    integral: INTEGRAL,
    bigint: [...INTEGRAL, 'n'],
    int: [...INT, 'i'],
    string: [...STRING, 'd'],
  },
  ...{
    'int!': INT,
    'smallint!': ['cast(i as smallint)'],
    'tinyint!': ['cast(i as tinyint)'],
    'string!': STRING,
    boolean: ['b', 'true', 'false'],
  },
  ...{
    binary: STRING,
    'binary!': ['cast(s as binary)', 'cast(t as binary)'],
    date: [...DATE, 'day', 'ts'],
    timestamp: [...TIMESTAMP, 'ts', 'day'],
  },
  ...{
    'date!': DATE,
    'timestamp!': TIMESTAMP,
    'timestamp_ntz!': ['cast(ts as timestamp_ntz)'],
    timestamp_ntz: ['ts', ...DATE],
    'void!': ['null'],
    'boolean!': ['b'],
    span: ['interval 1 month', 'interval -36 hours', 'interval 2 days', '(interval 1 day * i)'],
    'interval!': ['make_interval(0, 1, 0, i)'],
  },
  ...{
    array: ARRAY,
    map: MAP,
    'array<string>': ['words', 'nums'],
    T: ANY,
    E: ['t', 'i', "'a'", '1'],
    'array<E>': ['words', 'nums'],
  },
};

const REGEX = [
  "'a+'",
  "'(\\\\w)(\\\\s)?'",
  "'[,;]'",
  "''",
  "'^.'",
  "'.$'",
  "'a*'",
  "'(?i)(M)'",
  "'\\\\b(\\\\w)'",
  "'(?<=a)(.)'",
  "'(\\\\S)\\\\1'",
];
const WRITTEN = ["'yyyy-MM-dd HH:mm:ss.SSSSSS'", "'d/M/yy h:mm a'", "'EEEE, MMMM dd'", `"yyyyMMdd'T'XXX"`, "'D Q'"];
const READ = ["'yyyy-MM-dd'", "'dd/MM/yyyy'", "'yyyy-MM-dd HH:mm:ss'", `"yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"`];
const NUMBER_TYPES = ['tinyint', 'int', 'bigint', 'float', 'double', 'decimal(5,1)', 'decimal(38,18)'];
const TYPES = [...NUMBER_TYPES, 'boolean', 'string', 'date', 'timestamp', 'timestamp_ntz', 'binary'];

/** Arguments that would hardly ever be valid by chance: for some functions, the choices at each position. */
const BY_FUNCTION = {
  'rlike regexp_count regexp_substr regexp_instr split': [['s'], REGEX, ['-1', '2']],
  'regexp_extract regexp_extract_all': [['s'], REGEX, ['0', '1']],
  regexp_replace: [['s'], REGEX, ["'-'", "'[$0]'", "'\\\\$'"], ['1', '3']],
  'like ilike': [['s'], ["'%a%'", "'_'", "'a\\\\%%'", "'STRA%'", 't']],
  'date_format from_unixtime': [['ts', 'i'], WRITTEN],
  'to_date to_timestamp unix_timestamp': [['day', 'ts', ...DATE, ...TIMESTAMP], READ],
  'from_utc_timestamp to_utc_timestamp': [['ts'], ["'America/New_York'", "'+05:30'", "'PST'", "'Europe/London'"]],
  'date_part date_trunc': [
    ["'year'", "'week'", "'dow'", "'second'", "'quarter'", "'hour'"],
    ['ts', ...DATE],
  ],
  trunc: [['day'], ["'MM'", "'week'", "'day'"]],
  next_day: [['day'], ["'Mon'", "'sunday'", 't']],
  'timestampadd timestampdiff': [['DAY', 'MONTH', 'MINUTE'], ['i', ...TIMESTAMP], ['ts']],
  'round bround ceil floor': [NUMERIC, ['0', '2', '-1', '4']],
  format_string: [["'%5s|'", "'%-,25d|'", "'%+09.2f'", "'%s'"], ['s', 'big', 'big', 'd', 'd'], ['i']],
  get_json_object: [['js'], ["'$'", "'$.a'", "'$.b.c[1]'", "'$[0].a'", "'$.s'", "'$[2]'"]],
  from_json: [
    ['js'],
    ["'a int, s string'", "'a double, b struct<c: array<int>>'", "'array<struct<a: string>>'", "'map<string, string>'"],
  ],
  'json_array_length json_object_keys': [['js']],
  to_json: [['st', 'items', 'struct(d, b, s, cast(ts as timestamp) as ts)', ...MAP]],
  'encode decode': [
    ['s', 'cast(s as binary)'],
    ["'utf-8'", "'utf-16'", "'iso-8859-1'", "'us-ascii'"],
  ],
  sha2: [['s'], ['256', '512', '1']],
  conv: [
    ['n', 's', 'big'],
    ['10', '16'],
    ['2', '-10', '36'],
  ],
  'transform filter exists forall': [['nums'], ['x -> x > i', '(x, n) -> x > n', 'x -> x is null']],
  aggregate: [['nums'], ['0L'], ['(a, x) -> a + x', '(a, x) -> a * 2 + nvl(x, i)'], ['a -> a / 2']],
  zip_with: [['nums'], ['words'], ['(x, y) -> concat(x, y)']],
  'transform_keys transform_values map_filter': [MAP, ['(k, v) -> concat(k, 1)', '(k, v) -> v is not null']],
  element_at: [
    [...MAP, ...ARRAY],
    ["'a'", '1', '-1'],
  ],
  'named_struct map': [["'k'"], ANY],
  json_tuple: [['js'], ["'a'", "'b'"], ["'s'"], ["'z'"]],
  stack: [['2'], ['i'], ['big'], ['id']],
  if: [['b', 'i > 0'], ANY, NUMERIC],
  'greatest least': [NUMERIC.filter((value) => value !== 'n'), ['i', 'd'], ['big', 'null'], ['1.50']],
  slice: [ARRAY, ['1', '2', '-1', '-3', '5'], ['0', '2']],
  'array_except array_union array_intersect arrays_overlap': [['words'], ['array(t, null)', "array('a')", 'words']],
  flatten: [['array(nums, nums)', 'array(words, null)']],
  map_from_arrays: [["array('a', 'b')"], ['array(s, t)']],
  map_zip_with: [[MAP[0]], [MAP[1]], ['(k, a, b) -> concat(k, a, b)']],
  map_contains_key: [
    [MAP[0], MAP[1]],
    ['t', "'c'"],
  ],
  unbase64: [['base64(s)']],
  'corr regr_sxx regr_syy regr_sxy regr_slope regr_intercept': [
    ['i', 'id', 'i * 0.5'],
    ['i', 'id', 'id % 2'],
  ],
  ntile: [['3']],
  percentile: [NUMERIC, ['0.25']],
  // Spark's estimate is exact for so few values, if they fit a double.
  percentile_approx: [['i', 'd', 'cast(d as decimal(12,3))', ...DATE], ['0.25', '1', 'array(0, 0.5)'], ['10000']],
  approx_count_distinct: [['i', 'b', 't', ...DATE], ['0.01']],
  convert_timezone: [["'Europe/Paris'", "'+05:30'"], ["'America/New_York'"], ['ts']],
  'lag lead nth_value': [['s', '2'], ['1', '2'], ['t']],
};

const LINES = /^(corr|regr_)/;
const OPERATORS = /^(\W+|and|or|div)$/;
const SKIPPED = ['[]', 'uuid', 'rand', 'case', 'in', ':', 'percentile_cont', 'percentile_disc', 'mode'];
const OVER_ROWS = ['Aggregates', 'Statistics', 'Window functions'];
const FRAMES = [
  '',
  'order by id',
  'partition by b order by i desc, id',
  'order by id rows between 1 preceding and 1 following',
];

const READS_A_COLUMN = /\b(id|s|t|n|i|big|d|b|day|ts|words|nums|js|st|items)\b(?!')/;

/** The call as each record works it out. */
const perRecord = (call, args) => `select id, ${call(args)} as v from json`;

/** The same where only the warehouse can work it out: between an outer join and a limit. */
function afterJoin(call, args) {
  const isColumn = (arg) => READS_A_COLUMN.test(arg) && !/^interval|->/.test(arg);
  const columns = args.flatMap((arg, n) => (isColumn(arg) ? `${arg} as a${n}` : []));
  const from = `from (select 1) left join (select ${['id', ...columns]} from json) on true`;
  return `select id, ${call(args.map((arg, n) => (isColumn(arg) ? `a${n}` : arg)))} as v ${from} limit 9`;
}

function callsOf({ names: [name], signature }, family, select) {
  const special = Object.entries(BY_FUNCTION).find(([names]) => names.split(' ').includes(name))?.[1];
  const parameters = signature
    .replace(/ ?->.*/, '')
    .split(', ')
    .filter(Boolean)
    .flatMap((parameter, n) => {
      const [, type, mark] = /^([\w<>!(,)]+)(.*)$/.exec(parameter);
      const choices = BY_TYPE[type] ?? ['x -> x'];
      return mark === '...'
        ? [n, n + 1].map((at) => ({ choices: special?.[at] ?? choices, isOptional: at > 0 }))
        : { choices: special?.[n] ?? choices, isOptional: mark !== '' };
    });
  const required = parameters.filter(({ isOptional }) => !isOptional).length;
  const args = fc.tuple(...parameters.map(({ choices }) => fc.constantFrom(...choices)));
  return fc
    .tuple(args, fc.integer({ min: required, max: parameters.length }), fc.constantFrom(...FRAMES))
    .map(([all, count, frame]) => {
      const given = all.slice(0, count);
      const written = (values) =>
        OPERATORS.test(name) && values.length === 2 ? values.join(` ${name} `) : `${name}(${values.join(', ')})`;
      const call = written(given);
      // Spark gives a set in no particular order.
      if (name === 'collect_set') return `select sort_array(${call}) as v from json limit 9`;
      if (family === 'Generators') return `select id, ${call} from json`;
      if (!OVER_ROWS.includes(family)) return select(written, given);
      const isGrouped = family !== 'Window functions' && !frame;
      const value = isGrouped ? call : `${call} over (${frame})`;
      // A line's parts come from differences, whose last digits are noise.
      const shown = LINES.test(name) ? `round(${value}, 6)` : value;
      return `select ${isGrouped ? 'b' : 'id'}, ${shown} as v from json ${isGrouped ? 'group by b ' : ''}limit 9`;
    });
}

/** With `forAthena`, only the functions that it may have, in places where it must work them out. */
export function generateQueries({ seed, callsEach, forAthena = false }) {
  const select = forAthena ? afterJoin : perRecord;
  const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: seed++, numRuns, unbiased: true });
  const calls = Object.entries(families).flatMap(([family, rows]) =>
    rows
      .filter(({ names }) => !SKIPPED.includes(names[0]))
      .filter(({ onAthena }) => !forAthena || onAthena || OVER_ROWS.includes(family))
      .flatMap((row) => sample(callsOf(row, family, select), callsEach * (OPERATORS.test(row.names[0]) ? 3 : 1))),
  );
  const casts = fc.tuple(
    fc.constantFrom('cast', 'cast', 'try_cast'),
    fc.constantFrom(...ANY, 'day', 'ts', 'items'),
    fc.constantFrom(...TYPES),
  );
  return [
    ...new Set([
      ...calls,
      ...sample(casts, callsEach * 40).map(([cast, value, type]) =>
        select(([arg]) => `${cast}(${arg} as ${type})`, [value]),
      ),
    ]),
  ];
}
