import { checksumOf } from '../../base/checksum.ts';
import { eachAtMost } from '../../base/concurrency.ts';
import type { Load, RecordedInput } from '../../core/records/stats.ts';
import { tableLoadId } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { NOTHING_NEW, perChunk, type SplitStep, type Step, split } from '../../core/workflow/step.ts';
import { type Chunk, chunkBytesOf, MAX_CHUNK_BYTES } from '../chunk.ts';
import { type Feed, type FetchedTable, readsFeed } from '../feed.ts';
import { blaming } from '../file-fault.ts';
import { scanDeltaPart } from '../scan/scan-delta-part.ts';
import { type Contents, scanFile, sha256Of } from '../scan/scan-file.ts';
import { type IntakeSettings, type Source, sourceNamed } from '../source.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import { type ListedFile, ledgerPath, listFiles } from './list-files.ts';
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
  /** The files that the run reads, under their ids in the ledger. */
  filesRead(run: Run<Settings>): Promise<{ id: string; name: string; sha256: string }[]>;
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
  const ledgerId = ({ settings }: Run<Settings>, path: string) =>
    fingerprint ? `${checksumOf(fingerprint(settings)).slice(0, 16)} ${path}` : path;

  function holdsRecords(settings: Settings, chunk: Chunk): boolean {
    const source = sources(settings).find(({ name }) => name === chunk.source);
    return source?.kind !== 'table' || source.role !== 'lookup';
  }

  const list = split('list-files', async (run: Run<Settings>) => {
    if (feed && readsFeed(run)) return [];
    const files = await assignFiles(run, sources(run.settings), load(run.settings) === 'snapshot');
    if (files.length === 0) return NOTHING_NEW;
    const skipsLoaded = load(run.settings) === 'new files' && !run.request.force;
    const listed = await listFiles(run, files, sources(run.settings), async (asked) => {
      const ids = skipsLoaded ? asked.map((file) => ledgerId(run, ledgerPath(file))) : [];
      const loaded = await run.history.lookUp(ids);
      return ids.map((id) => loaded.get(id));
    });
    return pack(listed, MAX_CHUNK_BYTES, (file) => ({ bytes: file.delta?.kind === 'table' ? 0 : file.size }));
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
    const isSnapshot = load(run.settings) === 'snapshot';
    // To a snapshot, a Delta table that has only been compacted is the same.
    const entered = changed.filter(({ delta }) => !isSnapshot || delta?.kind !== 'part');
    const fileLoads = [
      ...entered.map((file) => ({
        id: ledgerId(run, ledgerPath(file)),
        sha256: file.sha256,
        bytes: file.delta ? 0 : file.size,
      })),
      ...fetched.flatMap(({ id, sha256, loads }) => loads ?? { id, sha256, bytes: 0 }),
    ];
    const tableLoads = loadsOfTables(run, fileLoads);
    const isNew = isSnapshot ? run.request.force || !(await areLatest(run, tableLoads)) : fileLoads.length > 0;
    run.stats.inputs = [
      ...files.filter(({ delta }) => delta?.kind !== 'part').map((file) => recordedInput(file, isNew)),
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

  async function filesRead(run: Run<Settings>) {
    const read = (await run.work.resultsOf(scan)).flat().filter(({ contents }) => contents);
    return read.map((file) => ({ id: ledgerId(run, ledgerPath(file)), name: file.name, sha256: file.sha256 }));
  }

  return { steps: [...(feed?.steps ?? []), list, scan, chunks], chunks, holdsRecords, filesRead };
}

function recordedInput({ name, size, sha256, contents, delta }: ScannedFile, isNew: boolean): RecordedInput {
  const asOf = delta?.kind === 'table' ? `version ${delta.version}` : undefined;
  return { file: name, bytes: size, sha256, unchanged: !contents || !isNew, asOf, dialect: contents?.dialect };
}

function asFile(table: FetchedTable): FetchedTable & AssignedFile {
  const size = table.extents.reduce((sum, extent) => sum + extent.bytes, 0);
  return { ...table, id: table.name, relativePath: table.name, size };
}

async function scanIfChanged(run: Run<IntakeSettings>, file: ListedFile, sources: Source[]): Promise<ScannedFile> {
  const { loadedSha256, delta } = file;
  if (delta?.kind === 'table') {
    const contents: Contents = { layout: { format: 'parquet' }, extents: [], dialect: { format: 'delta' } };
    return { ...file, sha256: delta.sha256, contents: delta.sha256 === loadedSha256 ? undefined : contents };
  }
  const subject = { run, file, source: sourceNamed(sources, file.source), folder: run.work.copiesOf(file.number) };
  if (delta) return { ...file, sha256: delta.sha256, contents: await scanDeltaPart(subject, delta) };

  if (loadedSha256 && loadedSha256 === (await sha256Of(run.inputs.read(file.id))))
    return { ...file, sha256: loadedSha256 };
  const { sha256, ...contents } = await scanFile(subject);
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
