import { eachAtMost } from '../../base/concurrency.ts';
import { MAX_PARTS, partOf } from '../../core/ports/warehouse.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import { bytesIn, packedBytesOf, recordsIn } from '../../intake/chunk.ts';
import { inputOf, onOwnRows } from '../../intake/steps/run-input.ts';
import { name, type Sql, sql } from '../../sql/index.ts';
import { deliveredRows } from './delivered.ts';
import { type Entity, knownTable, publishedTable, type TopicSettings } from './entity.ts';

/** The keys whose hash leaves `index` when divided by `of`, and the files that hold them, perhaps among others. */
export interface Bucket {
  index: number;
  of: number;
  /** For each of the entity's inputs. */
  inputs: string[][];
  known: string[];
  sendsDeletes: boolean;
}

/**
 * The warehouse partitions the inputs, and what consumers have, by key. Assembling all entities at once would need
 * memory for all of them, so that is left to each bucket.
 */
export async function fillBuckets<Settings extends TopicSettings>(
  run: Run<Settings>,
  entity: Entity<Settings>,
): Promise<Bucket[]> {
  const of = await countBuckets(run);
  const parts = Math.min(of, MAX_PARTS);

  const own = await onOwnRows(run);
  const partition = ({ warehouse, work }: StagingRun, table: Table, rows: Sql) =>
    warehouse.export(rows, work.exportOf(table), sql`${name(entity.hash)} % ${parts}`);

  // A whole load needs them too, to count what its events would drop from inside an entity.
  const { rows: known } = await deliveredRows(run, publishedTable(entity, run.settings));
  const exports = [
    async () => (known ? partition(run, knownTable(entity), known) : []),
    ...entity.inputs.map(
      ({ table, rows }) =>
        async () =>
          partition(own, table, await rows(own)),
    ),
  ];
  const keys: string[][] = [];
  // Side by side they would wait for Athena only once, but in DuckDB they would push each other out of memory.
  const atOnce = run.warehouse.capabilities.startsAtOnce ? 1 : exports.length;
  await eachAtMost(atOnce, exports.entries(), async ([n, write]) => {
    keys[n] = await write();
  });

  const sendsDeletes = !(await entity.mayLackKeys(run));
  return Array.from({ length: of }, (_, index) => {
    const [known = [], ...inputs] = keys.map((files) => files.filter((key) => partOf(key) === index % parts));
    return { index, of, inputs, known, sendsDeletes };
  }).filter(({ inputs: [records = []], known }) => records.length + known.length > 0);
}

/** One for each chunk's worth of input. Past `MAX_PARTS` they share parts evenly. */
async function countBuckets(run: Run): Promise<number> {
  const chunks = await inputOf(run).chunks();
  const bytes = bytesIn(chunks);

  const needed = Math.min(Math.ceil((bytes + 1) / packedBytesOf(run, bytes)), recordsIn(chunks) + 1);
  return needed <= MAX_PARTS ? needed : Math.ceil(needed / MAX_PARTS) * MAX_PARTS;
}
