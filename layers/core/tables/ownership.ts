import { checksumOf } from '../../base/checksum.ts';
import { awaitAll } from '../../base/concurrency.ts';
import { PermanentError } from '../../base/errors.ts';
import { getJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { Ledger } from '../state/ledger.ts';
import type { TableName } from './table.ts';
import { fullName, type Table, tableLoadId } from './table.ts';

/*
 * A table belongs to the scope that wrote it, for as long as that scope's ledger says that something is loaded in it.
 * Runs of different scopes share no lease, so each claims its tables with a write that only one of them can win.
 */

/** Who may write a table. */
export interface TableOwner {
  job: string;
  scope: string;
}

export function ownerKeyOf(table: TableName): string {
  const name = encodeURIComponent(fullName(table));
  return `owners/${name.length > 200 ? checksumOf(name) : name}.json`;
}

/** Throws if any of the tables belongs to another scope. It changes nothing. Gives those that have no claim yet. */
export async function checkOwnership(store: ObjectStore, wanted: TableOwner, tables: Table[]): Promise<Table[]> {
  const twice = tables.map(fullName).find((name, n, all) => all.indexOf(name) !== n);
  if (twice) throw new PermanentError(`${wanted.job} would write two tables named ${twice}. Rename one.`);

  const claims = await Promise.all(tables.map((table) => getJson<TableOwner>(store, ownerKeyOf(table))));
  for (const [n, table] of tables.entries()) {
    const owner = claims[n];
    if (owner && owner.scope !== wanted.scope) throw refusal(table, owner, wanted);
  }
  return tables.filter((_, n) => !claims[n]);
}

/** Leaves out the tables that have come to belong to another scope, as after a rollback of all their loads. */
export async function withoutOthersTables(store: ObjectStore, scope: string, tables: Table[]): Promise<Table[]> {
  const claims = await Promise.all(tables.map((table) => getJson<TableOwner>(store, ownerKeyOf(table))));
  return tables.filter((_, n) => (claims[n]?.scope ?? scope) === scope);
}

/** Makes the tables the scope's own, or throws. */
export async function claimTables(store: ObjectStore, { job, scope }: TableOwner, tables: Table[]): Promise<void> {
  const unclaimed = await checkOwnership(store, { job, scope }, tables);

  const won = await awaitAll(unclaimed.map((table) => store.create(ownerKeyOf(table), JSON.stringify({ job, scope }))));
  if (won.includes(false)) await checkOwnership(store, { job, scope }, tables);
}

/** Gives up those of the scope's tables in which nothing is loaded, as when their only run failed or was undone. */
export async function releaseUnusedTables(store: ObjectStore, scope: string, tables: Table[]): Promise<void> {
  const loaded = await new Ledger(store, scope).lookUp(tables.map(tableLoadId));
  for (const table of tables.filter((table) => !loaded.has(tableLoadId(table)))) {
    const owner = await getJson<TableOwner>(store, ownerKeyOf(table));
    if (owner?.scope === scope) await store.remove([ownerKeyOf(table)]);
  }
}

function refusal(table: Table, owner: TableOwner, wanted: TableOwner): PermanentError {
  const named = ({ job, scope }: TableOwner) => (job === scope ? job : `${job} (${scope})`);
  return new PermanentError(
    `The table ${fullName(table)} belongs to the job ${named(owner)}, so ${named(wanted)} may not write it. ` +
      'Give one of them another table name, or another home or environment.',
  );
}
