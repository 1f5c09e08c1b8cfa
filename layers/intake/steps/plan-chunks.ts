import { checksumOf } from '../../base/checksum.ts';
import { eachAtMost } from '../../base/concurrency.ts';
import { type RunRequest, readsAgain } from '../../core/records/run-record.ts';
import type { Load, RecordedInput } from '../../core/records/stats.ts';
import { tableLoadId } from '../../core/tables/table.ts';
import type { Connection } from '../../core/workflow/connection.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type ChunkStep, NOTHING_NEW, type SplitStep, type Step, split } from '../../core/workflow/step.ts';
import { type Chunk, chunkBytesOf, type Layout, MAX_CHUNK_BYTES, packedBytesOf } from '../chunk.ts';
import { type Feed, type FetchedTable, readsFeed } from '../feed.ts';
import { blaming } from '../file-fault.ts';
import { scanDeltaPart } from '../scan/scan-delta-part.ts';
import { type Contents, scanFile, sha256Of } from '../scan/scan-file.ts';
import { type IntakeSettings, type Source, sourceNamed } from '../source.ts';
import { warmUpThreads } from '../transcript/threads.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import { type ListedFile, listFiles } from './list-files.ts';
import { pack, packChunks } from './pack-chunks.ts';

interface Intake<Settings> {
  /**
   * `new files` leaves out each file that is as it was when last loaded. A `snapshot` is read whole, unless all of it
   * and the settings are as they were in the last successful run.
   */
  load(settings: Settings): 'new files' | 'snapshot';
  /** If given, a file counts as loaded only when it was loaded with the same fingerprint. */
  fingerprint?(settings: Settings): unknown;
  sources(settings: Settings, request: RunRequest): Source[];
  feed?: Feed<Settings>;
  /** Whether a chunk takes minutes, so that it must not grow. */
  isSlow?(settings: Settings): boolean;
  /** Whether a snapshot has work to do although it was the last to be loaded. */
  isOutdated?(run: Run<Settings>): Promise<boolean>;
}

/** The steps that plan a run's chunks. */
export interface Plan<Settings> {
  steps: Step<Settings>[];
  /** The last of them, which lists the chunks. */
  chunks: SplitStep<Settings, Chunk>;
  /** Those of its feed. */
  connections(settings: Settings): Connection[];
  /** Whether a chunk's rows count as records. See `TableSource.role`. */
  holdsRecords(run: Run<Settings>, chunk: Chunk): boolean;
  /** The files and Delta tables that the run reads. */
  filesRead(run: Run<Settings>): Promise<ReadFile[]>;
}

/** A file or a Delta table that a run reads. */
export interface ReadFile extends Pick<ListedFile, 'id' | 'name' | 'source' | 'loadedBy'> {
  ledgerId: string;
  sha256: string;
  layout: Layout;
}

/** `contents` is missing if the file is unchanged. */
type ScannedFile = ListedFile & { sha256: string; contents?: Contents };

/** The steps that turn a run's paths into chunks: list the files, scan them in parallel, and pack what they hold. */
export function planChunks<Settings extends IntakeSettings>({
  load,
  fingerprint,
  sources,
  feed,
  isOutdated,
  isSlow,
}: Intake<Settings>): Plan<Settings> {
  const ledgerId = ({ settings }: Run<Settings>, path: string) =>
    fingerprint ? `${checksumOf(fingerprint(settings)).slice(0, 16)} ${path}` : path;

  const sourcesOf = ({ settings, request }: Run<Settings>) => sources(settings, request);

  function holdsRecords(run: Run<Settings>, chunk: Chunk): boolean {
    const source = sourcesOf(run).find(({ name }) => name === chunk.source);
    return source?.kind !== 'table' || source.role !== 'lookup';
  }

  async function isSnapshotNew(run: Run<Settings>, loads: Load[]): Promise<boolean> {
    return readsAgain(run.request) || !(await areLatest(run, loads)) || ((await isOutdated?.(run)) ?? false);
  }

  const list = split('list-files', async (run: Run<Settings>) => {
    if (feed && readsFeed(run)) return [];
    const files = await assignFiles(run, sourcesOf(run), load(run.settings) === 'snapshot');
    if (files.length === 0) return NOTHING_NEW;
    const listed = await listFiles(run, files, sourcesOf(run), async (asked) => {
      const ids = load(run.settings) === 'new files' ? asked.map((file) => ledgerId(run, file.ledgerPath)) : [];
      const loaded = await run.history.lookUp(ids);
      return ids.map((id) => loaded.get(id));
    });
    return pack(listed, MAX_CHUNK_BYTES, (file) => ({ bytes: file.logged?.contents ? 0 : file.size }));
  });

  const scan: ChunkStep<Settings, ListedFile[], ScannedFile[]> = {
    kind: 'perChunk',
    name: 'survey-files',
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

  const chunks = split<Settings, Chunk>('plan-chunks', async (run) => {
    const files = (await run.work.resultsOf(scan)).flat();
    const changed = files.flatMap(({ contents, ...file }) => (contents ? [{ ...file, ...contents }] : []));
    const fetched = ((await feed?.fetched(run)) ?? []).map(asFile);
    const isSnapshot = load(run.settings) === 'snapshot';
    // To a snapshot, a Delta table that has only been compacted is the same.
    const entered = isSnapshot ? withoutParts(changed) : changed;
    const fileLoads = [
      ...entered.map((file) => ({
        id: ledgerId(run, file.ledgerPath),
        sha256: file.sha256,
        bytes: file.logged ? 0 : file.size,
      })),
      ...fetched.flatMap(({ id, sha256, loads }) => loads ?? { id, sha256, bytes: 0 }),
    ];
    const tableLoads = loadsOfTables(run, fileLoads);
    const isNew = isSnapshot ? await isSnapshotNew(run, tableLoads) : fileLoads.length > 0;
    run.stats.inputs = [
      ...withoutParts(files).map((file) => recordedInput(file, isNew)),
      ...fetched.map(({ name, source, size, sha256, asOf }) => ({
        file: name,
        source,
        bytes: size,
        sha256,
        unchanged: !isNew,
        asOf,
      })),
    ];
    if (!isNew) return NOTHING_NEW;
    run.stats.loads = isSnapshot ? tableLoads : [...fileLoads, ...tableLoads];
    const read = [...changed, ...fetched];
    const bytes = read.flatMap(({ extents }) => extents).reduce((sum, extent) => sum + extent.bytes, 0);
    const packed = packChunks(read, isSlow?.(run.settings) ? chunkBytesOf(run) : packedBytesOf(run, bytes));
    run.stats.read = packed
      .flatMap((chunk) => (holdsRecords(run, chunk) ? chunk.parts : []))
      .reduce((sum, part) => sum + part.records, 0);
    return packed;
  });

  async function filesRead(run: Run<Settings>): Promise<ReadFile[]> {
    const files = withoutParts((await run.work.resultsOf(scan)).flat());
    return files.flatMap(({ id, name, source, loadedBy, sha256, contents }) =>
      contents ? { id, name, source, loadedBy, ledgerId: ledgerId(run, id), sha256, layout: contents.layout } : [],
    );
  }

  const connections = (settings: Settings) => feed?.connections(settings) ?? [];
  return { connections, steps: [...(feed?.steps ?? []), list, scan, chunks], chunks, holdsRecords, filesRead };
}

const withoutParts = <File extends ListedFile>(files: File[]) => files.filter(({ part }) => !part);

function recordedInput({ name, source, size, sha256, contents, logged }: ScannedFile, isNew: boolean): RecordedInput {
  return {
    file: name,
    source,
    bytes: size,
    sha256,
    unchanged: !contents || !isNew,
    asOf: logged?.asOf,
    dialect: contents?.dialect,
  };
}

function asFile(table: FetchedTable): FetchedTable & AssignedFile {
  const size = table.extents.reduce((sum, extent) => sum + extent.bytes, 0);
  return { ...table, id: table.name, relativePath: table.name, size };
}

async function scanIfChanged(run: Run<IntakeSettings>, file: ListedFile, sources: Source[]): Promise<ScannedFile> {
  const { loadedSha256, logged, part } = file;
  const subject = { run, file, source: sourceNamed(sources, file.source), folder: run.work.copiesOf(file.number) };
  if (logged) {
    if (logged.sha256 === loadedSha256) return { ...file, sha256: loadedSha256 };
    return { ...file, sha256: logged.sha256, contents: part ? await scanDeltaPart(subject, part) : logged.contents };
  }

  if (loadedSha256 && loadedSha256 === (await sha256Of(run.inputs.read(file.id))))
    return { ...file, sha256: loadedSha256 };
  // The scan keeps one core busy, and the others can get ready for staging.
  await run.engine.warmUp();
  warmUpThreads(file.size, chunkBytesOf(run));
  const { sha256, ...contents } = await scanFile(subject);
  return { ...file, sha256, contents };
}

/** For each table, what last went into it. Other sources or settings may have written it since a snapshot did. */
function loadsOfTables({ tables, settings, request }: Run, files: Load[]): Load[] {
  const sha256 = checksumOf([files, settings, ...(request.importing ? [request.importing] : [])]);
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  return tables
    .filter(({ outlastsRollback }) => !outlastsRollback)
    .map((table) => ({ id: tableLoadId(table), sha256, bytes }));
}

async function areLatest(run: Run, loads: Load[]): Promise<boolean> {
  const entries = await run.history.lookUp(loads.map(({ id }) => id));
  return loads.every(({ id, sha256 }) => entries.get(id)?.sha256 === sha256);
}
