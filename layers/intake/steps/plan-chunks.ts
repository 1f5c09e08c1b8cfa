import { checksumOf } from '../../base/checksum.ts';
import { readsAgain } from '../../core/records/run-record.ts';
import type { Run } from '../../core/workflow/run.ts';
import { NOTHING_NEW, type Step, split } from '../../core/workflow/step.ts';
import { type Chunk, chunkBytesOf, packedBytesOf, recordsIn } from '../chunk.ts';
import { type FetchedTable, readsFeed } from '../feed.ts';
import { type Source, sourceNamed } from '../source.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import type { InputFiles, JobSettings } from './job-input.ts';
import { listFiles, withoutLoadedParts } from './list-files.ts';
import { packChunks } from './pack-chunks.ts';
import { CHUNKS, FILES } from './run-input.ts';
import {
  inBatches,
  loadOfFile,
  newsOfFile,
  recordedInput,
  scanFiles,
  withContents,
  withoutParts,
} from './scan-files.ts';
import { dataSettingsOf, isLatestSnapshot, loadsOfTables, whereaboutsOf } from './snapshots.ts';

/**
 * The steps that turn a run's paths into chunks: list the files, scan them in parallel, and pack what they hold.
 * `isOutdated` says whether a snapshot has work to do although it was the last to be loaded.
 */
export function planChunks<Settings extends JobSettings>(
  input: InputFiles<Settings>,
  isOutdated?: (run: Run<Settings>) => Promise<boolean>,
): Step<Settings>[] {
  const { load, fingerprint, sources, feed, isSlow } = input;
  const ledgerPrefix = ({ settings }: Run<Settings>) =>
    fingerprint && load(settings) === 'new files' ? `${checksumOf(fingerprint(settings)).slice(0, 16)} ` : '';

  const sourcesOf = ({ settings, request }: Run<Settings>) => sources(settings, request);

  const list = split(FILES.name, async (run: Run<Settings>) => {
    if (feed && (readsFeed(run) || input.tables)) return [];
    const isSnapshot = load(run.settings) === 'snapshot';
    const files = await assignFiles(run, sourcesOf(run), isSnapshot);
    if (files.length === 0) return NOTHING_NEW;
    const listed = await listFiles(run, files, sourcesOf(run), isSnapshot ? undefined : ledgerPrefix(run));
    return inBatches(withoutLoadedParts(listed));
  });

  const scan = scanFiles(sourcesOf);

  const chunks = split<Settings, Chunk>(CHUNKS.name, async (run) => {
    const files = (await run.work.resultsOf(scan)).flat();
    const changed = withContents(files);
    const prefix = ledgerPrefix(run);
    const fetched = ((await feed?.fetched(run)) ?? []).map(asFile);
    const isSnapshot = load(run.settings) === 'snapshot';
    // To a snapshot, a Delta table that has only been compacted is the same.
    const entered = isSnapshot ? withoutParts(changed) : changed;
    const fileLoads = [
      ...entered.map((file) => loadOfFile(prefix, file)),
      ...fetched.flatMap(({ id, sha256, loads }) => loads ?? { id, sha256, bytes: 0 }),
    ];
    const settings = dataSettingsOf(input, run.settings);
    const whereabouts = isSnapshot ? whereaboutsOf(run, settings, entered) : undefined;
    const ofTables = loadsOfTables(run, fileLoads, settings, whereabouts);
    const isNew = isSnapshot
      ? readsAgain(run.request) || !(await isLatestSnapshot(run, ofTables)) || (await isOutdated?.(run))
      : fileLoads.length > 0;
    const inputs = [
      ...withoutParts(changed).map(recordedInput),
      ...fetched.map(({ name, source, size, sha256, asOf }) => ({ file: name, source, bytes: size, sha256, asOf })),
    ];
    run.stats.inputs = isNew ? inputs : [];
    run.stats.unchangedInputs = withoutParts(files).length + fetched.length - run.stats.inputs.length;
    run.loads = files.flatMap((file) => newsOfFile(prefix, file));
    if (!isNew) return NOTHING_NEW;

    run.loads = run.loads.concat(isSnapshot ? [] : fileLoads, ofTables);
    const read = [...changed, ...fetched];
    const bytes = read.flatMap(({ extents }) => extents).reduce((sum, extent) => sum + extent.bytes, 0);
    const packed = packChunks(read, isSlow?.(run.settings) ? chunkBytesOf(run) : packedBytesOf(run, bytes));
    run.stats.read = recordsIn(packed.filter((chunk) => holdsRecords(sourcesOf(run), chunk)));
    return packed;
  });

  return [...(feed?.steps ?? []), list, scan, chunks];
}

/** Whether a chunk's rows count as records. See `TableSource.role`. */
export function holdsRecords(sources: Source[], chunk: Chunk): boolean {
  const source = sourceNamed(sources, chunk.source);
  return source.kind !== 'table' || source.role !== 'lookup';
}

function asFile(table: FetchedTable): FetchedTable & AssignedFile {
  const size = table.extents.reduce((sum, extent) => sum + extent.bytes, 0);
  return { ...table, id: table.name, relativePath: table.name, size };
}
