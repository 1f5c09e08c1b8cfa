import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as z from 'zod';
import { ConfigurationError } from '../base/errors.ts';
import type { Engine } from '../duckdb/engine.ts';
import { readParquet } from '../duckdb/files.ts';
import { sql } from '../sql/sql.ts';

export const DELTA_LOG = '_delta_log';

/** A file that holds rows of a table's latest version. */
export interface DataFile {
  path: string;
  /** The values of the columns that the file does not hold itself. */
  partition: Map<string, string | null>;
}

const Texts = z.record(z.string(), z.string().nullable()).nullish();
const Added = z.object({ path: z.string(), partitionValues: Texts, deletionVector: z.object({}).nullish() });
const Action = z.object({
  add: Added.nullish(),
  remove: z.object({ path: z.string() }).nullish(),
  protocol: z.object({ minReaderVersion: z.int(), readerFeatures: z.array(z.string()).nullish() }).nullish(),
  metaData: z.object({ schemaString: z.string(), configuration: Texts }).nullish(),
});
type Action = z.infer<typeof Action>;
const Schema = z.object({ fields: z.array(z.object({ name: z.string() })) });

/** A table may have the last two switched on. It is refused only if it has put them to use. */
const READABLE_FEATURES = ['timestampNtz', 'vacuumProtocolCheck', 'columnMapping', 'deletionVectors'];

/** The columns and the files of a Delta table's latest version. */
export async function readDeltaLog(engine: Engine, folder: string): Promise<{ names: string[]; files: DataFile[] }> {
  const damaged = (what: string) =>
    new ConfigurationError(`The Delta table ${folder} ${what}. Copy the whole table again.`);
  const refused = (feature: string) =>
    new ConfigurationError(
      `The Delta table ${folder} uses ${feature}, which compare does not read. Have Spark write it out as Parquet.`,
    );
  function parsed<T>(schema: z.ZodType<T>, text: string, where: string): T {
    try {
      return schema.parse(JSON.parse(text));
    } catch {
      throw damaged(`has a damaged log in ${where}`);
    }
  }

  const files = new Map<string, z.infer<typeof Added>>();
  const latest: Pick<Action, 'protocol' | 'metaData'> = {};
  function apply({ add, protocol, metaData }: Action): void {
    if (add) files.set(add.path, add);
    if (protocol) latest.protocol = protocol;
    if (metaData) latest.metaData = metaData;
  }

  const log = join(folder, DELTA_LOG);
  const entries = await readdir(log);
  if (entries.some((entry) => /^\d{20}\.checkpoint\.[\da-f-]{36}\./.test(entry)))
    throw refused('the feature v2Checkpoint');
  const checkpoint = latestCheckpoint(entries);
  if (checkpoint.parts.length > 0) {
    // Its removals are only tombstones, of files that it does not add.
    const rows = readParquet(checkpoint.parts.map((part) => join(log, part)));
    await engine.eachBatch(sql`SELECT to_json(actions) AS text FROM ${rows} AS actions`, (batch) => {
      for (const { text } of batch) apply(parsed(Action, `${text}`, `checkpoint ${checkpoint.version}`));
    });
  }
  const commits = entries
    .filter((entry) => /^\d{20}\.json$/.test(entry) && versionOf(entry) > checkpoint.version)
    .sort();
  for (const [n, commit] of commits.entries()) {
    if (versionOf(commit) !== checkpoint.version + 1 + n)
      throw damaged(`lacks version ${checkpoint.version + 1 + n} of its log`);
    const lines = (await readFile(join(log, commit), 'utf8')).split('\n').filter((line) => line.trim());
    const actions = lines.map((line) => parsed(Action, line, commit));
    // A commit may remove a file and add it again, in either order.
    for (const { remove } of actions) if (remove) files.delete(remove.path);
    actions.forEach(apply);
  }

  const { protocol, metaData } = latest;
  if (!protocol || !metaData) throw damaged('has no schema in its log');
  if (protocol.minReaderVersion > 3) throw refused(`reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.find((feature) => !READABLE_FEATURES.includes(feature));
  if (unknown) throw refused(`the feature ${unknown}`);
  if ((metaData.configuration?.['delta.columnMapping.mode'] ?? 'none') !== 'none')
    throw refused('column mapping (columnMapping)');

  const located = Array.from(files.values(), ({ path: uri, partitionValues, deletionVector }): DataFile => {
    if (deletionVector) throw refused('deletion vectors (deletionVectors)');
    if (/^(?!file:)\w+:\//.test(uri)) throw refused(`a file elsewhere, as a shallow clone does (${uri})`);
    const path = uri.startsWith('file:') ? fileURLToPath(uri) : join(folder, decodeURIComponent(uri));
    if (!existsSync(path)) throw damaged(`lacks its file ${path}`);
    return {
      path,
      partition: new Map(Object.entries(partitionValues ?? {}).map(([name, value]) => [name, value || null])),
    };
  });
  return { names: parsed(Schema, metaData.schemaString, 'its schema').fields.map(({ name }) => name), files: located };
}

const versionOf = (entry: string) => Number(entry.slice(0, 20));

/** One in several parts counts only if all of them are there. Version -1 is none. */
function latestCheckpoint(entries: string[]): { version: number; parts: string[] } {
  for (const entry of entries.toSorted().reverse()) {
    const [found, count] = /^\d{20}\.checkpoint\.(?:\d{10}\.(\d{10})\.)?parquet$/.exec(entry) ?? [];
    const isPart = (other: string) => other.startsWith(entry.slice(0, 32)) && other.endsWith(`.${count}.parquet`);
    const parts = count ? entries.filter(isPart) : [entry];
    if (found && parts.length === Number(count ?? 1)) return { version: versionOf(entry), parts };
  }
  return { version: -1, parts: [] };
}
