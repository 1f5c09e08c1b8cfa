import { posix, relative } from 'node:path';
import pMap from 'p-map';
import { checksumOf } from '../../base/checksum.ts';
import { DamagedState, getJson, unlessDamaged } from '../ports/json-objects.ts';
import { SMALL_OBJECTS } from '../ports/object-store.ts';
import { newRunId, type RunRecord, recordKey } from '../records/run-record.ts';
import { checksumOfInput } from '../state/load.ts';
import { tableLoadId } from '../tables/table.ts';
import type { Migration } from './migration.ts';

/** The checksum of the bundled regulatory definition, which the settings of formats 1 and 2 left out. */
const BUNDLED_DEFINITION = '2b2c410fa5e8004e';

/**
 * Formats 1 and 2 hashed all of a run's settings into a snapshot's identity, and now only those that change data count.
 * A record does not have its files' real paths. So an entry is hashed again only if the coming run's path leads to the
 * same files, which is the only case in which it matters.
 */
export const rehashSnapshots: Migration = async ({ runtime: { store, inputs }, job, request, ledger }) => {
  const [path] = request.paths;
  if (!job.dataSettings || path === undefined || request.importing) return;
  const ids = job.tables(request.settings).map(tableLoadId);
  const entries = [...(await ledger.lookUp(ids)).values()].filter(({ id }) => ids.includes(id));
  const runId = entries
    .map((entry) => entry.runId)
    .sort()
    .at(-1);
  const record = runId
    ? await unlessDamaged(getJson<RunRecord>(store, recordKey({ job: job.name, runId })))
    : undefined;
  if (!record || record instanceof DamagedState) return;

  const files = await pMap(
    record.inputs,
    async ({ file, sha256, bytes, asOf }) => {
      const here = posix.join(path, relative(record.request.paths[0] ?? '', file));
      return { id: (await inputs.resolve?.(here)) ?? here, sha256, bytes: asOf ? 0 : bytes };
    },
    SMALL_OBJECTS,
  );
  const [then, now] = [Object(record.request.settings), Object(request.settings)];
  const settings = {
    ...then,
    // The default was month-first.
    dateOrder: then.dateOrder === 'month-first' && now.dateOrder === 'auto' ? 'auto' : then.dateOrder,
    definition:
      then.definition ?? (checksumOf(now.definition ?? null).startsWith(BUNDLED_DEFINITION) ? now.definition : null),
  };
  // curate put a checksum of these settings before each path.
  const fingerprint = checksumOf([then.schema, then.instructions, then.casts, then.upsert]).slice(0, 16);
  const prefixed = files.map((file) => ({ ...file, id: `${fingerprint} ${file.id}` }));
  const old = checksumOfInput(job.name === 'curate' ? prefixed : files, then);
  const sha256 = checksumOfInput(files, job.dataSettings(settings));
  await ledger.enter(
    entries.flatMap((entry) => (entry.sha256 === old ? { ...entry, sha256 } : [])),
    newRunId(new Date()),
  );
};
