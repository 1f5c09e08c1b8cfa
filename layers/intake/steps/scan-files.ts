import { eachAtMost } from '../../base/concurrency.ts';
import { blaming } from '../../base/file-fault.ts';
import { timeOfRun } from '../../core/records/run-record.ts';
import type { RecordedInput } from '../../core/records/stats.ts';
import { holdsContent } from '../../core/state/ledger.ts';
import type { Load } from '../../core/state/load.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { ChunkStep } from '../../core/workflow/step.ts';
import { chunkBytesOf, MAX_CHUNK_BYTES } from '../chunk.ts';
import { scanDeltaPart } from '../scan/scan-delta-part.ts';
import { type Contents, scanFile, sha256Of } from '../scan/scan-file.ts';
import { type IntakeSettings, type Source, sourceNamed, withReading } from '../source.ts';
import { startThreads } from '../transcript/threads.ts';
import type { ListedFile } from './list-files.ts';
import { pack } from './pack-chunks.ts';
import { FILES, SCANS, type ScannedFile } from './run-input.ts';

/** Groups the files into the chunks of `scanFiles`. */
export const inBatches = (files: ListedFile[]) =>
  pack(files, MAX_CHUNK_BYTES, (file) => ({ bytes: file.logged?.contents ? 0 : file.size }));

/** The step that gives each listed file its checksum, and its contents unless it is loaded already. */
export function scanFiles<Settings extends IntakeSettings>(
  sourcesOf: (run: Run<Settings>) => Source[],
): ChunkStep<Settings, ListedFile[], ScannedFile[]> {
  return {
    kind: 'perChunk',
    name: SCANS.name,
    progress: ['Scanning files', 10],
    chunks: FILES,
    isLarge: (files) => files.reduce((sum, file) => sum + file.size, 0) > MAX_CHUNK_BYTES / 2,
    async execute(run, files) {
      const scanned: ScannedFile[] = [];
      const sources = sourcesOf(run);
      const areSmall = files.every((file) => file.size < 2 ** 20);
      await eachAtMost(areSmall ? 8 : 1, files.entries(), async ([n, file]) => {
        const source = sourceNamed(sources, file.source);
        scanned[n] = await blaming(file, () => scanIfChanged(withReading(run, source), file, source));
      });
      return scanned;
    },
  };
}

/** The file with its ledger entry, which is that of its former path if it has been moved. */
function identified({ mayBeMovedFrom, ...file }: ListedFile, sha256: string | undefined): ListedFile {
  const former = mayBeMovedFrom?.find((entry) => entry.sha256 === sha256);
  if (!former) return file;
  const formerPaths = [...(former.formerPaths ?? []), { id: former.path, runId: former.runId }];
  return { ...file, loaded: { ...former, formerPaths } };
}

/** S3 counts whole seconds, and its clock is not the function's. */
const SETTLED_MS = 60_000;

/** The checksum of a file that may have been loaded. It is read for that, unless its time shows it to be untouched. */
async function checksumIfLoaded({ inputs }: Run, file: ListedFile): Promise<string | undefined> {
  const { loaded, modifiedAt, size } = file;
  if (loaded?.bytes !== size && !file.mayBeMovedFrom?.length) return undefined;
  const isUntouched =
    inputs.datesEveryWrite &&
    modifiedAt !== undefined &&
    loaded?.modifiedAt === modifiedAt &&
    modifiedAt + SETTLED_MS < timeOfRun(loaded.runId);
  return isUntouched ? loaded.sha256 : sha256Of(inputs.read(file.id));
}

async function scanIfChanged(run: Run<IntakeSettings>, listed: ListedFile, source: Source): Promise<ScannedFile> {
  const { logged, part } = listed;
  const known = logged?.sha256 ?? (await checksumIfLoaded(run, listed));
  const file = identified(listed, known);
  if (known && !file.isForced && holdsContent(file.loaded, known)) return { ...file, sha256: known };

  const subject = { run, file, source, folder: run.work.copiesOf(file.number) };
  if (logged)
    return { ...file, sha256: logged.sha256, contents: part ? await scanDeltaPart(subject, part) : logged.contents };
  // The scan keeps one core busy, and the others can get ready for staging.
  await run.engine.warmUp();
  startThreads(file.size, chunkBytesOf(run));
  const { sha256, ...contents } = await scanFile(subject);
  return { ...file, sha256, contents };
}

/** A file's entry for the ledger. `prefix` comes before its path. */
export function loadOfFile(
  prefix: string,
  { ledgerPath, sha256, logged, size, modifiedAt, loaded }: ScannedFile,
): Load {
  return { id: prefix + ledgerPath, sha256, bytes: logged ? 0 : size, modifiedAt, formerPaths: loaded?.formerPaths };
}

/** The ledger follows a file that has been moved or saved again, even if there is nothing to load. */
export function newsOfFile(prefix: string, file: ScannedFile): Load[] {
  const { contents, loaded } = file;
  const load = loadOfFile(prefix, file);
  const hasNews = !contents && loaded && (loaded.id !== load.id || loaded.modifiedAt !== load.modifiedAt);
  return hasNews ? [{ ...load, runId: loaded.runId }] : [];
}

/** The files that the scan has found contents in. */
export const withContents = (files: ScannedFile[]) =>
  files.flatMap(({ contents, ...file }) => (contents ? [{ ...file, ...contents }] : []));

/** A Delta table's own entry stands for its data files. */
export const withoutParts = <File extends ListedFile>(files: File[]) => files.filter(({ part }) => !part);

export function recordedInput({ name, source, size, sha256, dialect, logged }: ScannedFile & Contents): RecordedInput {
  return { file: name, source, bytes: size, sha256, asOf: logged?.asOf, dialect };
}
