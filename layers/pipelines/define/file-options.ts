import type { FileSource } from '../../inference/files/file-source.ts';
import { IntakeOptions } from '../../options/intake-options.ts';
import { at, Refusal, refuse } from '../../spark-sql/refusal.ts';
import type { Expression, FileReader } from '../../spark-sql/syntax/ast.ts';
import { parseSchema } from '../../spark-sql/syntax/parse.ts';
import { type Field, fieldsOf, typeNamed } from '../../spark-sql/types.ts';
import { UNKNOWN } from './configuration.ts';

/** What a call such as `read_files` says. */
export type FileCall = Omit<FileSource, 'name'> & { allowsOverwrites?: boolean };

const FORMATS = ['csv', 'json', 'parquet', 'delta'] as const;

export const formatNamed = (name: string) => FORMATS.find((format) => format === name.toLowerCase());

/** Files that are read as Spark reads json.`path`, or as `--table` gives them. */
export function plainFiles(path: string, format?: FileSource['format']): FileCall {
  const isCsv = format === 'csv';
  return { path, format, hasHeader: isCsv ? false : undefined, infersTypes: !isCsv, hints: [], reading: {} };
}

const flag = (value: string) =>
  /^(true|false)$/i.test(value) ? /true/i.test(value) : refuse('Expected true or false');

function fieldsIn(schema: string): Field[] {
  try {
    return fieldsOf(typeNamed(parseSchema(schema)));
  } catch (error) {
    // Its position is one in the option's text, and not in the file.
    throw error instanceof Refusal ? new Refusal(error.message) : error;
  }
}

const reading = (setting: 'separator' | 'null') => (value: string, call: FileCall) => {
  const { data, error } = IntakeOptions.shape[setting].safeParse(value);
  return { reading: { ...call.reading, [setting]: data ?? refuse(`${error?.issues[0]?.message}`) } };
};

/** Whether it is known takes a library to tell, which `checkEncodings` loads. */
const encoding = (value: string, call: FileCall) => ({ reading: { ...call.reading, encoding: value } });

/** For an option that we follow only at this value. */
const only = (usual: RegExp) => (value: string) =>
  usual.test(value) ? {} : refuse(`The value ${value} is not supported`);

const noEffect = () => ({});

/** By their names, without `cloudFiles.`. */
const OPTIONS: Record<string, (value: string, call: FileCall) => Partial<FileCall>> = {
  format: (value) => ({ format: formatNamed(value) ?? refuse(`The format ${value} is not supported`) }),
  header: (value) => ({ hasHeader: flag(value) }),
  sep: reading('separator'),
  delimiter: reading('separator'),
  encoding,
  charset: encoding,
  nullValue: (value, call) => (value === '' ? {} : reading('null')(value, call)),
  escape: (value, call) => {
    const style = value === '"' ? 'doubled' : value === '\\' ? 'backslash' : refuse('Expected " or \\');
    return { reading: { ...call.reading, escape: style } };
  },
  multiLine: (value, call) => (flag(value) ? { reading: { ...call.reading, quotes: 'always' } } : {}),
  schema: (value) => ({ schema: fieldsIn(value) }),
  schemaHints: (value) => ({ hints: fieldsIn(value) }),
  inferColumnTypes: (value) => ({ infersTypes: flag(value) }),
  inferSchema: (value) => ({ infersTypes: flag(value) }),
  rescuedDataColumn: (value) => ({ rescuedColumn: value }),
  schemaEvolutionMode(value) {
    if (/^none$/i.test(value)) return { isFrozen: true, rescuedColumn: undefined };
    return /^rescue$/i.test(value) ? { isFrozen: true } : only(/^addNewColumns$/i)(value);
  },
  fileNamePattern: (value) => ({ namePattern: value }),
  pathGlobFilter: (value) => ({ namePattern: value }),
  allowOverwrites: (value) => ({ allowsOverwrites: flag(value) }),

  quote: only(/^"$/),
  mode: only(/^PERMISSIVE$/i),
  dateFormat: only(/^yyyy-MM-dd$/),
  timestampFormat: only(/^yyyy-MM-dd('T'| )HH:mm:ss$/),
  includeExistingFiles: only(/^true$/i),
  recursiveFileLookup: only(/^true$/i),
  mergeSchema: only(/^true$/i),
  ignoreCorruptFiles: only(/^false$/i),
  ignoreMissingFiles: only(/^false$/i),

  // These say how Auto Loader finds files and paces itself.
  schemaLocation: noEffect,
  maxFilesPerTrigger: noEffect,
  maxBytesPerTrigger: noEffect,
  backfillInterval: noEffect,
  useIncrementalListing: noEffect,
  useNotifications: noEffect,
  useManagedFileEvents: noEffect,
  validateOptions: noEffect,
};

const byLowerCase = new Map(Object.entries(OPTIONS).map(([name, apply]) => [name.toLowerCase(), apply]));

function constantIn(node: Expression): string {
  if (node.kind === 'literal') return node.text;
  if (node.kind === 'column' && node.path.length === 1 && node.path[0]?.startsWith(UNKNOWN)) return node.path[0];
  if (node.kind === 'call' && ['||', 'concat'].includes(node.name)) return node.args.map(constantIn).join('');
  throw new Refusal('A path or an option must be a literal', node.at);
}

/** The options of `cloud_files`, which stand in a call of `map`. */
function entriesIn(map: Expression): { name: string; value: Expression }[] {
  if (map.kind !== 'call' || map.name !== 'map' || map.args.length % 2 === 1)
    throw new Refusal('Expected map(name, value, …)', map.at);
  return map.args.flatMap((value, n) =>
    n % 2 === 1 && map.args[n - 1] ? { name: constantIn(map.args[n - 1] ?? map), value } : [],
  );
}

export function fileCallOf({ reader, args }: FileReader): FileCall {
  const [path, format, map, extra] = args.flatMap(({ name, value }) => (name === null ? value : []));
  const unexpected = reader === 'cloud_files' ? extra : format;
  if (!path || unexpected)
    refuse(
      `${reader} takes a path, and then ` +
        `${reader === 'cloud_files' ? 'a format and a map of options' : 'options as name => value'}`,
    );
  const options = [
    ...(format ? [{ name: 'format', value: format }] : []),
    ...(map ? entriesIn(map) : []),
    ...args.flatMap(({ name, value }) => (name === null ? [] : { name, value })),
  ];

  let call: FileCall = {
    path: constantIn(path),
    infersTypes: reader === 'read_files',
    hints: [],
    rescuedColumn: '_rescued_data',
    reading: {},
  };
  // A rescued column that is asked for by name stays, whatever comes after it.
  for (const { name, value } of options.toSorted(
    (a, b) => Number(/^rescued/i.test(a.name)) - Number(/^rescued/i.test(b.name)),
  )) {
    const apply = byLowerCase.get(name.toLowerCase().replace(/^cloudfiles\./, ''));
    if (!apply) throw new Refusal(`The option ${name} of ${reader} is not supported`, value.at);
    const text = constantIn(value);
    if (!text.includes(UNKNOWN)) call = { ...call, ...at(value.at, () => apply(text, call), `The option ${name}`) };
  }
  return call;
}
