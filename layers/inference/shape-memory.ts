import { checksumOf } from '../base/checksum.ts';
import { type Run, remember } from '../core/workflow/run.ts';
import { fieldCountOf, structShape } from '../spark-sql/json-schema/shape.ts';
import { type Field, isStruct, type Type } from '../spark-sql/types.ts';

/*
 * The shape of a source's records is kept in the ledger, so it changes only with a run that succeeds, and is rolled
 * back with it.
 */

/** What is known of a source's records. The types are `void` where there were only nulls. */
export interface SourceShape {
  shape: Type;
  partitions: Field[];
}

const idOf = (what: string, source: string[]) => `${what} ${checksumOf(source).slice(0, 16)}`;

export async function recallShape({ history }: Run, source: string[]): Promise<SourceShape> {
  return {
    shape: ((await history.memoOf(idOf('shape', source))) as Type | undefined) ?? 'void',
    partitions: ((await history.memoOf(idOf('partitions', source))) as Field[] | undefined) ?? [],
  };
}

export function rememberShape(run: Run, source: string[], { shape, partitions }: SourceShape): void {
  remember(run, idOf('shape', source), shape);
  if (partitions.length > 0) remember(run, idOf('partitions', source), partitions);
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
