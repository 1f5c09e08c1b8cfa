import { basename } from 'node:path';
import { getJson } from '../ports/json-objects.ts';
import { newRunId } from '../records/run-record.ts';
import type { Load } from '../state/load.ts';
import type { Migration } from './migration.ts';

/** Some stores of format 1 keep the fields that curate has seen in `schemas/`. They move into the ledger. */
export const moveJsonShapes: Migration = async ({ runtime: { store }, scope, ledger }) => {
  const loads: Load[] = [];
  for (const key of await store.list(`schemas/${scope}/`)) {
    const id = `shape ${basename(key, '.json')}`;
    if (!(await ledger.memoOf(id))) loads.push({ id, sha256: '', bytes: 0, memo: await getJson(store, key) });
  }
  await ledger.enter(loads, newRunId(new Date()));
};
