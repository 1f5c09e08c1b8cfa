import { checksumOf } from '../../base/checksum.ts';
import { eachAtMost } from '../../base/concurrency.ts';
import { blaming } from '../../base/file-fault.ts';
import { readsAgain } from '../../core/records/run-record.ts';
import type { RecordedInput } from '../../core/records/stats.ts';
import { holdsContent } from '../../core/state/ledger.ts';
import type { Load } from '../../core/state/load.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type ChunkStep, NOTHING_NEW, type Step, split } from '../../core/workflow/step.ts';
import { type Chunk, chunkBytesOf, MAX_CHUNK_BYTES, packedBytesOf, recordsIn } from '../chunk.ts';
import { type FetchedTable, readsFeed } from '../feed.ts';
import { scanDeltaPart } from '../scan/scan-delta-part.ts';
import { type Contents, scanFile, sha256Of } from '../scan/scan-file.ts';
import { type IntakeSettings, type Source, sourceNamed } from '../source.ts';
import { startThreads } from '../transcript/threads.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import type { InputFiles, JobSettings } from './job-input.ts';
import { type ListedFile, listFiles } from './list-files.ts';
import { pack, packChunks } from './pack-chunks.ts';
import { CHUNKS, FILES, SCANS, type ScannedFile } from './run-input.ts';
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
  const ledgerId = ({ settings }: Run<Settings>, path: string) =>
    fingerprint && load(settings) === 'new files' ? `${checksumOf(fingerprint(settings)).slice(0, 16)} ${path}` : path;

  const sourcesOf = ({ settings, request }: Run<Settings>) => sources(settings, request);

  const loadOf = (run: Run<Settings>, { ledgerPath, sha256, logged, size, modifiedAt, loaded }: ScannedFile): Load => ({
    id: ledgerId(run, ledgerPath),
    sha256,
    bytes: logged ? 0 : size,
    modifiedAt,
    formerPaths: loaded?.formerPaths,
  });

  const list = split(FILES.name, async (run: Run<Settings>) => {
    if (feed && readsFeed(run)) return [];
    const isSnapshot = load(run.settings) === 'snapshot';
    const files = await assignFiles(run, sourcesOf(run), isSnapshot);
    if (files.length === 0) return NOTHING_NEW;
    const listed = await listFiles(run, files, sourcesOf(run), isSnapshot ? undefined : ledgerId(run, ''));
    return pack(listed, MAX_CHUNK_BYTES, (file) => ({ bytes: file.logged?.contents ? 0 : file.size }));
  });

  const scan: ChunkStep<Settings, ListedFile[], ScannedFile[]> = {
    kind: 'perChunk',
    name: SCANS.name,
    progress: ['Scanning files', 10],
    chunks: list,
    isLarge: (files) => files.reduce((sum, file) => sum + file.size, 0) > MAX_CHUNK_BYTES / 2,
    async execute(run, files) {
      const scanned: ScannedFile[] = [];
      const areSmall = files.every((file) => file.size < 2 ** 20);
      await eachAtMost(areSmall ? 8 : 1, files.entries(), async ([n, file]) => {
        scanned[n] = await blaming(file, () => scanIfChanged(run, file, sourcesOf(run)));
      });
      return scanned;
    },
  };

  const chunks = split<Settings, Chunk>(CHUNKS.name, async (run) => {
    const files = (await run.work.resultsOf(scan)).flat();
    const changed = files.flatMap(({ contents, ...file }) => (contents ? [{ ...file, ...contents }] : []));
    const fetched = ((await feed?.fetched(run)) ?? []).map(asFile);
    const isSnapshot = load(run.settings) === 'snapshot';
    // To a snapshot, a Delta table that has only been compacted is the same.
    const entered = isSnapshot ? withoutParts(changed) : changed;
    const fileLoads = [
      ...entered.map((file) => loadOf(run, file)),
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
    // The ledger follows a file that has been moved or saved again, even if there is nothing to load.
    run.loads = files.flatMap((file) => {
      const { contents, loaded } = file;
      const load = loadOf(run, file);
      const hasNews = !contents && loaded && (loaded.id !== load.id || loaded.modifiedAt !== load.modifiedAt);
      return hasNews ? { ...load, runId: loaded.runId } : [];
    });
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

const withoutParts = <File extends ListedFile>(files: File[]) => files.filter(({ part }) => !part);

function recordedInput({ name, source, size, sha256, dialect, logged }: ScannedFile & Contents): RecordedInput {
  return { file: name, source, bytes: size, sha256, asOf: logged?.asOf, dialect };
}

function asFile(table: FetchedTable): FetchedTable & AssignedFile {
  const size = table.extents.reduce((sum, extent) => sum + extent.bytes, 0);
  return { ...table, id: table.name, relativePath: table.name, size };
}

/** The file with its ledger entry, which is that of its former path if it has been moved. */
function identified({ mayBeMovedFrom, ...file }: ListedFile, sha256: string | undefined): ListedFile {
  const former = mayBeMovedFrom?.find((entry) => entry.sha256 === sha256);
  if (!former) return file;
  const formerPaths = [...(former.formerPaths ?? []), { id: former.path, runId: former.runId }];
  return { ...file, loaded: { ...former, formerPaths } };
}

async function scanIfChanged(run: Run<IntakeSettings>, listed: ListedFile, sources: Source[]): Promise<ScannedFile> {
  const { logged, part, size, id } = listed;
  const mayBeKnown = listed.loaded?.bytes === size || listed.mayBeMovedFrom?.length;
  const known = logged?.sha256 ?? (mayBeKnown ? await sha256Of(run.inputs.read(id)) : undefined);
  const file = identified(listed, known);
  if (known && !readsAgain(run.request) && holdsContent(file.loaded, known)) return { ...file, sha256: known };

  const subject = { run, file, source: sourceNamed(sources, file.source), folder: run.work.copiesOf(file.number) };
  if (logged)
    return { ...file, sha256: logged.sha256, contents: part ? await scanDeltaPart(subject, part) : logged.contents };
  // The scan keeps one core busy, and the others can get ready for staging.
  await run.engine.warmUp();
  startThreads(file.size, chunkBytesOf(run));
  const { sha256, ...contents } = await scanFile(subject);
  return { ...file, sha256, contents };
}
