import { checksumOf } from '../../base/checksum.ts';
import { eachAtMost } from '../../base/concurrency.ts';
import type { Load } from '../../core/records/stats.ts';
import { tableLoadId } from '../../core/state/ledger.ts';
import type { Run } from '../../core/workflow/run.ts';
import { NOTHING_NEW, perChunk, type SplitStep, type Step, split } from '../../core/workflow/step.ts';
import { type Chunk, chunkBytesOf, MAX_CHUNK_BYTES } from '../chunk.ts';
import { type Feed, type FetchedTable, readsFeed } from '../feed.ts';
import { blaming } from '../file-fault.ts';
import { type Contents, scanFile, sha256Of } from '../scan/scan-file.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import { pack, packChunks } from './pack-chunks.ts';

interface Intake<Settings> {
  /**
   * `new files` leaves out each file that is as it was when last loaded. A `snapshot` is read whole, unless all of it
   * and the settings are as they were in the last successful run.
   */
  load(settings: Settings): 'new files' | 'snapshot';
  /** If given, a file counts as loaded only when it was loaded with the same fingerprint. */
  fingerprint?(settings: Settings): unknown;
  sources(settings: Settings): Source[];
  feed?: Feed<Settings>;
}

/** The steps that plan a run's chunks. */
export interface Plan<Settings> {
  steps: Step<Settings>[];
  /** The last of them, which lists the chunks. */
  chunks: SplitStep<Settings, Chunk>;
  /** Whether a chunk's rows count as records. See `TableSource.role`. */
  holdsRecords(settings: Settings, chunk: Chunk): boolean;
}

interface ListedFile extends AssignedFile {
  number: number;
  /** Its checksum when it was last loaded, if its size has not changed since. */
  loadedSha256?: string;
}

/** `contents` is missing if the file is unchanged. */
type ScannedFile = ListedFile & { sha256: string; contents?: Contents };

/** The steps that turn a run's paths into chunks: list the files, scan them in parallel, and pack what they hold. */
export function planChunks<Settings extends IntakeSettings>({
  load,
  fingerprint,
  sources,
  feed,
}: Intake<Settings>): Plan<Settings> {
  const ledgerId = ({ settings }: Run<Settings>, { id }: AssignedFile) =>
    fingerprint ? `${checksumOf(fingerprint(settings)).slice(0, 16)} ${id}` : id;

  function holdsRecords(settings: Settings, chunk: Chunk): boolean {
    const source = sources(settings).find(({ name }) => name === chunk.source);
    return source?.kind !== 'table' || source.role !== 'lookup';
  }

  const list = split('list-files', async (run: Run<Settings>) => {
    if (feed && readsFeed(run)) return [];
    const files = await assignFiles(run, sources(run.settings), load(run.settings) === 'snapshot');
    const ids =
      load(run.settings) === 'new files' && !run.request.force ? files.map((file) => ledgerId(run, file)) : [];
    const loaded = await run.history.lookUp(ids);
    const listed = files.map((file, number): ListedFile => {
      const entry = loaded.get(ledgerId(run, file));
      return { ...file, number, loadedSha256: entry?.bytes === file.size ? entry.sha256 : undefined };
    });
    if (files.length === 0) return NOTHING_NEW;
    return pack(listed, MAX_CHUNK_BYTES, (file) => ({ bytes: file.size }));
  });

  const scan = perChunk('survey-files', list, async (run: Run<Settings>, files) => {
    const scanned: ScannedFile[] = [];
    const areSmall = files.every((file) => file.size < 2 ** 20);
    await eachAtMost(areSmall ? 8 : 1, files.entries(), async ([n, file]) => {
      scanned[n] = await blaming(file, () => scanIfChanged(run, file, sources(run.settings)));
    });
    return scanned;
  });

  const chunks = split<Settings, Chunk>('plan-chunks', async (run) => {
    const files = (await run.work.resultsOf(scan)).flat();
    const changed = files.flatMap(({ contents, ...file }) => (contents ? [{ ...file, ...contents }] : []));
    const fetched = ((await feed?.fetched(run)) ?? []).map(asFile);
    const fileLoads = [
      ...changed.map((file) => ({ id: ledgerId(run, file), sha256: file.sha256, bytes: file.size })),
      ...fetched.flatMap(({ id, sha256, loads }) => loads ?? { id, sha256, bytes: 0 }),
    ];
    const tableLoads = loadsOfTables(run, fileLoads);
    const isSnapshot = load(run.settings) === 'snapshot';
    const isNew = isSnapshot ? run.request.force || !(await areLatest(run, tableLoads)) : fileLoads.length > 0;
    run.stats.inputs = [
      ...files.map(({ name, size, sha256, contents }) => ({
        file: name,
        bytes: size,
        sha256,
        unchanged: !contents || !isNew,
        dialect: contents?.dialect,
      })),
      ...fetched.map(({ name, size, sha256, asOf }) => ({ file: name, bytes: size, sha256, unchanged: !isNew, asOf })),
    ];
    if (!isNew) return NOTHING_NEW;
    run.stats.loads = isSnapshot ? tableLoads : [...fileLoads, ...tableLoads];
    const packed = packChunks([...changed, ...fetched], chunkBytesOf(run));
    run.stats.read = packed
      .flatMap((chunk) => (holdsRecords(run.settings, chunk) ? chunk.parts : []))
      .reduce((sum, part) => sum + part.records, 0);
    return packed;
  });

  return { steps: [...(feed?.steps ?? []), list, scan, chunks], chunks, holdsRecords };
}

function asFile(table: FetchedTable): FetchedTable & AssignedFile {
  const size = table.extents.reduce((sum, extent) => sum + extent.bytes, 0);
  return { ...table, id: table.name, relativePath: table.name, size };
}

async function scanIfChanged(run: Run<IntakeSettings>, file: ListedFile, sources: Source[]): Promise<ScannedFile> {
  const { loadedSha256 } = file;
  if (loadedSha256 && loadedSha256 === (await sha256Of(run.inputs.read(file.id))))
    return { ...file, sha256: loadedSha256 };
  const source = sources.find(({ name }) => name === file.source);
  if (!source) throw new TypeError(`The job has no source ${file.source}.`);
  const folder = run.work.copiesOf(file.number);
  const { sha256, ...contents } = await scanFile({
    run,
    file,
    source,
    folder,
  });
  return { ...file, sha256, contents };
}

/** For each table, what last went into it. Other sources or settings may have written it since a snapshot did. */
function loadsOfTables({ tables, settings }: Run, files: Load[]): Load[] {
  const sha256 = checksumOf([files, settings]);
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  return tables.map((table) => ({ id: tableLoadId(table), sha256, bytes }));
}

async function areLatest(run: Run, loads: Load[]): Promise<boolean> {
  const entries = await run.history.lookUp(loads.map(({ id }) => id));
  return loads.every(({ id, sha256 }) => entries.get(id)?.sha256 === sha256);
}
