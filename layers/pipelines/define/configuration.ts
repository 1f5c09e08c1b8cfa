/* The values of `${key}`, and those of Spark's settings that bear on a result. */

const ANSI = 'spark.sql.ansi.enabled';

/** Under `spark.sql.`: how the settings start that only tune a query, or say where Spark keeps things. */
const TUNING = [
  ...['shuffle', 'adaptive', 'autoBroadcastJoinThreshold', 'broadcastTimeout', 'cbo', 'codegen', 'execution'],
  ...['inMemory', 'join.', 'optimizer', 'statistics', 'pipelines.', 'files.max', 'files.min', 'files.open'],
  ...['streaming.checkpoint', 'streaming.stateStore', 'streaming.minBatches', 'streaming.schemaInference'],
  ...['parquet.compression', 'orc.compression', 'sources.default', 'warehouse', 'catalog', 'defaultCatalog'],
  ...['extensions', 'ui.', 'debug.'],
];

/** The values that we follow, of settings that change results. */
const FOLLOWED: Record<string, RegExp> = {
  [ANSI]: /^(true|false)$/i,
  'spark.sql.session.timeZone': /^((Etc\/)?(UTC|GMT)|Z|\+00:00)$/i,
  'spark.sql.caseSensitive': /^false$/i,
  'spark.sql.legacy.timeParserPolicy': /^(CORRECTED|EXCEPTION)$/i,
};

const unquoted = (value: string) => value.replace(/^(['"`])(.*)\1$/s, '$2');

/** Why a setting is refused, if it is: it could change a result, and we do not apply it. */
export function settingFault(key: string, value: string): string | undefined {
  const name = /^spark\.sql\.(.*)/.exec(key)?.[1];
  if (name === undefined || TUNING.some((start) => name.startsWith(start)) || FOLLOWED[key]?.test(unquoted(value)))
    return undefined;
  return `The setting ${key} = ${value} could change a result, and is not supported`;
}

export const isAnsiOn = (values: Map<string, string>) => unquoted(values.get(ANSI) ?? '').toLowerCase() !== 'false';

/** The key and the value of a SET statement. As in Spark, quotes round a value are a part of it. */
export function parseSet(statement: string): [key: string, value: string] | undefined {
  const [, key, value = ''] = /^set\s+(`[^`]+`|[^\s=]+)\s*=\s*(.*)$/is.exec(statement) ?? [];
  return key === undefined ? undefined : [unquoted(key), value.replace(/^`(.*)`$/s, '$1')];
}

const PARAMETER = /\$\{([^${}\s]+)\}/g;

/** A value may itself name a parameter, but not for ever. */
const MAX_DEPTH = 10;

/** Replaces each `${key}` that has a value. */
export function substituted(text: string, values: Map<string, string>, depth = 0): string {
  return text.replace(PARAMETER, (written, key) => {
    const value = depth < MAX_DEPTH ? values.get(key) : undefined;
    return value === undefined ? written : substituted(value, values, depth + 1);
  });
}

export const parametersIn = (text: string) =>
  Array.from(text.matchAll(PARAMETER), ({ 1: key = '', index }) => ({ key, index }));

/** Starts the name that stands for a parameter without a value, so that the rest of its statement can be checked. */
export const UNKNOWN = 'unknown_';

/** The forms in which to try a statement whose parameters lack values: with names for them, and with numbers. */
export function withStandIns(text: string): string[] {
  const asName = (key: string) => UNKNOWN + key.replace(/\W/g, '_');
  const isInName = (at: number, written: string) =>
    /[\w.]/.test(`${text[at - 1] ?? ''}${text[at + written.length] ?? ''}`);
  return [
    text.replace(PARAMETER, (_, key) => asName(key)),
    text.replace(PARAMETER, (written, key, at) => (isInName(at, written) ? asName(key) : '0')),
  ];
}
