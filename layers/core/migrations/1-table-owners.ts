import { Ledger, pageOf } from '../state/ledger.ts';
import { ownerKeyOf } from '../tables/ownership.ts';
import { tableLoadId } from '../tables/table.ts';
import type { Migration } from './migration.ts';

/** Format 1 recorded no owners. A table belongs to the scope whose ledger last listed it. */
export const claimOldTables: Migration = async ({ runtime: { store }, job, request, scope }) => {
  const pages = await store.list('ledger/');
  for (const table of job.tables(request.settings)) {
    if (await store.get(ownerKeyOf(table))) continue;
    const id = tableLoadId(table);
    let last: { scope: string; runId: string } | undefined;
    for (const page of pages) {
      const [, other = '', file] = page.split('/');
      const entry = file === pageOf(id) ? (await new Ledger(store, other).lookUp([id])).get(id) : undefined;
      if (entry && entry.runId > (last?.runId ?? '')) last = { scope: other, runId: entry.runId };
    }
    if (!last) continue;
    const writer =
      last.scope === scope ? (job.actsFor?.(request.settings) ?? job.name) : last.scope.replace(/[-_].*/, '');
    await store.create(ownerKeyOf(table), JSON.stringify({ job: writer, scope: last.scope }));
  }
};
