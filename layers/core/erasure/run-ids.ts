import { checksumOf } from '../../base/checksum.ts';
import { exactPath } from '../../duckdb/files.ts';
import { name, type Sql, sql } from '../../sql/index.ts';
import { type ObjectStore, requireObject } from '../ports/object-store.ts';
import type { RunAddress } from '../records/run-record.ts';
import { workFolderOf } from '../workflow/checkpoints.ts';
import type { StagingRun } from '../workflow/run.ts';
import { hashOfId, type IdList } from './id-list.ts';
import { holdsId, type IdSet } from './words.ts';

/*
 * A run keeps a copy of the hashes that concern it in its work area, so that all its steps see the same ones. The copy
 * has the key and the lengths on its first line, and then one hash on each.
 */

const folderOf = (run: RunAddress) => `${workFolderOf(run)}erased/`;

/** Returns the key of the copy. */
export async function saveRunIds(run: StagingRun, subject: string, key: string, list: Omit<IdList, 'tables'>) {
  const file = `${folderOf({ job: run.job, runId: run.id })}${subject}.txt`;
  await run.files.put(file, `${[JSON.stringify([key, ...list.lengths]), ...list.hashes].join('\n')}\n`);
  return file;
}

/** For DuckDB: a query of a copy's hashes. */
export async function hashesIn({ files }: StagingRun, file: string): Promise<Sql> {
  return sql`
    FROM read_csv(
      ${exactPath(await files.localPath(file))}, columns = {hash: 'varchar'},
      skip = 1, header = false, auto_detect = false, quote = '', compression = 'none', hive_partitioning = false
    )`;
}

function parseCopy(copy: Buffer): IdSet {
  const [key, ...lengths] = JSON.parse(copy.toString('latin1', 0, copy.indexOf('\n')));
  let hashes: Set<string> | undefined;
  return {
    lengths,
    has(text) {
      // Most runs have no text to look through.
      hashes ??= new Set(copy.toString('latin1').split('\n'));
      return hashes.has(hashOfId(key, text));
    },
  };
}

export const readRunIds = ({ files }: StagingRun, copies: string[]) =>
  Promise.all(copies.map(async (file) => parseCopy(await files.read(file))));

/** All that a run has saved so far, for whoever ends it. */
export async function findRunIds(store: ObjectStore, run: RunAddress): Promise<IdSet[]> {
  return Promise.all(
    (await store.list(folderOf(run))).map(async (file) => parseCopy(await requireObject(store, file))),
  );
}

/** For DuckDB: whether a text holds one of the ids as a whole word. Each text passes through JavaScript. */
export async function holdsIdInSql(run: StagingRun, copies: string[], text: Sql): Promise<Sql> {
  const sets = await readRunIds(run, copies);
  const test = `millrace_holds_id_${checksumOf(copies).slice(0, 16)}`;
  await run.engine.define(test, (_, [value = '']) => (holdsId(value, sets) ? '' : null));
  return sql`(${name(test)}('', [${text}]) IS NOT NULL)`;
}
