import { checksumOf } from '../../layers/base/checksum.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { Type } from '../../layers/spark-sql/types.ts';
import type { CurateSettings } from './settings.ts';

/*
 * The shape of a source's records is kept in the ledger, so it changes only with a run that succeeds, and is rolled
 * back with it.
 */

/** By the source's schema and table, so that it does not matter how the path to them is written. */
const idOf = ({ folder }: CurateSettings) => `shape ${checksumOf(folder.split('/').slice(-3)).slice(0, 16)}`;

export async function recallShape({ history, settings }: Run<CurateSettings>): Promise<Type> {
  return ((await history.memoOf(idOf(settings))) as Type | undefined) ?? 'void';
}

export function rememberShape({ stats, settings }: Run<CurateSettings>, shape: Type): void {
  stats.loads.push({ id: idOf(settings), sha256: checksumOf(shape), bytes: 0, memo: shape });
}
