import { checksumOf } from '../../layers/base/checksum.ts';
import { getJson } from '../../layers/core/ports/json-objects.ts';
import { ledgerOf } from '../../layers/core/state/ledger.ts';
import { scopeOf } from '../../layers/core/workflow/job.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { Type } from '../../layers/spark-sql/types.ts';
import type { CurateSettings } from './settings.ts';

/* The shape of a source's records is kept in the ledger, so it changes only with a run that succeeds, and is rolled back with it. */

/** By the source's schema and table, so that it does not matter how the path to them is written. */
const sourceOf = ({ folder }: CurateSettings) => checksumOf(folder.split('/').slice(-3)).slice(0, 16);

const idOf = (settings: CurateSettings) => `shape ${sourceOf(settings)}`;

export async function recallShape(run: Run<CurateSettings>): Promise<Type> {
  const id = idOf(run.settings);
  const memo = (await ledgerOf(run).lookUp([id])).get(id)?.memo as Type | undefined;
  // Older homes and buckets have it in a file of its own.
  const file = `schemas/${scopeOf(run.job, run.settings)}/${sourceOf(run.settings)}.json`;
  return memo ?? (await getJson<Type>(run.store, file)) ?? 'void';
}

export function rememberShape({ stats, settings }: Run<CurateSettings>, shape: Type): void {
  stats.loads.push({ id: idOf(settings), sha256: checksumOf(shape), bytes: 0, memo: shape });
}
