import { checksumOf } from '../../layers/base/checksum.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { fieldCountOf, structShape } from '../../layers/spark-sql/json-schema/shape.ts';
import type { Field, Type } from '../../layers/spark-sql/types.ts';
import { isStruct } from '../../layers/spark-sql/types.ts';
import type { CurateSettings } from './settings.ts';

/*
 * The shape of a source's records is kept in the ledger, so it changes only with a run that succeeds, and is rolled
 * back with it.
 */

/** What is known of a source's records. The types are `void` where there were only nulls. */
export interface SourceShape {
  shape: Type;
  partitions: Field[];
}

/** By the source's schema and table, so that it does not matter how the path to them is written. */
const idOf = (what: string, { folder }: CurateSettings) =>
  `${what} ${checksumOf(folder.split('/').slice(-3)).slice(0, 16)}`;

export async function recallShape({ history, settings }: Run<CurateSettings>): Promise<SourceShape> {
  return {
    shape: ((await history.memoOf(idOf('shape', settings))) as Type | undefined) ?? 'void',
    partitions: ((await history.memoOf(idOf('partitions', settings))) as Field[] | undefined) ?? [],
  };
}

export function rememberShape({ stats, settings }: Run<CurateSettings>, { shape, partitions }: SourceShape): void {
  const remember = (what: string, memo: Type | Field[]) =>
    stats.loads.push({ id: idOf(what, settings), sha256: checksumOf(memo), bytes: 0, memo });
  remember('shape', shape);
  if (partitions.length > 0) remember('partitions', partitions);
}

/**
 * Ids that are used as keys pile up from run to run. So that they never stop a source, the earlier shape forgets its
 * most crowded fields until it fits.
 */
export function cutToFit(earlier: Type, fits: (earlier: Type) => boolean): Type {
  let fields = isStruct(earlier) ? earlier.fields.toSorted((a, b) => fieldCountOf(b.type) - fieldCountOf(a.type)) : [];
  if (fits(earlier)) return earlier;
  while (fields[0] && fieldCountOf(fields[0].type) > 0) {
    fields = fields.slice(1);
    if (fits(structShape(fields))) return structShape(fields);
  }
  return 'void';
}
