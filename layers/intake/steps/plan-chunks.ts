import { checksumOf } from '../../checksum.ts';
import { eachAtMost } from '../../side-by-side.ts';
import { scopeOf } from '../../workflow/job.ts';
import { Ledger } from '../../workflow/ledger.ts';
import type { Load } from '../../workflow/notes.ts';
import type { Run } from '../../workflow/run.ts';
import { NOTHING_NEW, perChunk, type SplitStep, type Step, split } from '../../workflow/step.ts';
import type { Chunk } from '../chunk.ts';
import { blaming } from '../file-fault.ts';
import type { IntakeSettings, Source } from '../source.ts';
import { type Contents, sha256Of, surveyFile } from '../survey/survey-file.ts';
import { type AssignedFile, assignFiles } from './assign-files.ts';
import { pack, packChunks } from './pack-chunks.ts';

interface Intake<Settings> {
  /**
   * `new files` leaves out each file that is as it was when last loaded. A `snapshot` is read whole, unless all of it
   * and the settings are as they were in the last successful run.
   */
  load: 'new files' | 'snapshot';
  sources(settings: Settings): Source[];
}

export interface Plan<Settings> {
  steps: Step<Settings>[];
  chunks: SplitStep<Settings, Chunk>;
}

interface ListedFile extends AssignedFile {
  number: number;
  /** Its checksum when it was last loaded, if its size has not changed since. */
  loadedSha256?: string;
}

/** `contents` is missing if the file is unchanged. */
type SurveyedFile = ListedFile & { sha256: string; contents?: Contents };

const SNAPSHOT = 'snapshot';
/** A chunk is held in memory while it is staged. */
const MAX_CHUNK_BYTES = 256 * 2 ** 20;

/** The steps that turn a run's paths into chunks: list the files, survey them in parallel, and pack what they hold. */
export function planChunks<Settings extends IntakeSettings>({ load, sources }: Intake<Settings>): Plan<Settings> {
  const list = split('list-files', async (run: Run<Settings>) => {
    const files = await assignFiles(run, sources(run.settings), load === 'snapshot');
    const ids = load === 'new files' && !run.request.force ? files.map((file) => file.id) : [];
    const loaded = await ledgerOf(run).lookUp(ids);
    const listed = files.map((file, number): ListedFile => {
      const entry = loaded.get(file.id);
      return { ...file, number, loadedSha256: entry?.bytes === file.size ? entry.sha256 : undefined };
    });
    return files.length === 0 ? NOTHING_NEW : pack(listed, MAX_CHUNK_BYTES, (file) => ({ bytes: file.size }));
  });

  const survey = perChunk('survey-files', list, async (run: Run<Settings>, files) => {
    const surveyed: SurveyedFile[] = [];
    const areSmall = files.every((file) => file.size < 2 ** 20);
    await eachAtMost(areSmall ? 8 : 1, files.entries(), async ([n, file]) => {
      surveyed[n] = await blaming(file, () => surveyIfChanged(run, file, sources(run.settings)));
    });
    return surveyed;
  });

  const chunks = split('plan-chunks', async (run: Run<Settings>) => {
    const files = (await run.work.resultsOf(survey)).flat();
    const changed = files.flatMap(({ contents, ...file }) => (contents ? [{ ...file, ...contents }] : []));
    const loads = load === 'snapshot' ? await changedSnapshot(run, files) : changed.map(loadOf);
    run.notes.inputs = files.map(({ name, size, sha256, contents }) => {
      return { file: name, bytes: size, sha256, unchanged: !contents || loads.length === 0 };
    });
    if (loads.length === 0) return NOTHING_NEW;
    run.notes.loads = loads;
    run.notes.read = changed.flatMap((file) => file.extents).reduce((sum, extent) => sum + extent.records, 0);
    return packChunks(changed, chunkBytesOf(run));
  });

  return { steps: [list, survey, chunks], chunks };
}

async function surveyIfChanged(run: Run<IntakeSettings>, file: ListedFile, sources: Source[]): Promise<SurveyedFile> {
  const { loadedSha256 } = file;
  if (loadedSha256 && loadedSha256 === (await sha256Of(run.inputs.read(file.id))))
    return { ...file, sha256: loadedSha256 };
  const source = sources.find(({ name }) => name === file.source);
  if (!source) throw new TypeError(`The job has no source ${file.source}.`);
  const folder = `${run.work.folder}copies/${file.number}/`;
  const { sha256, ...contents } = await surveyFile({ run, file, source, folder, sizeBytes: chunkBytesOf(run) });
  return { ...file, sha256, contents };
}

async function changedSnapshot(run: Run, files: SurveyedFile[]): Promise<Load[]> {
  const sha256 = checksumOf([files.map(loadOf), run.settings]);
  const last = (await ledgerOf(run).lookUp([SNAPSHOT])).get(SNAPSHOT);
  if (last?.sha256 === sha256 && !run.request.force) return [];
  return [{ id: SNAPSHOT, sha256, bytes: files.reduce((sum, file) => sum + file.size, 0) }];
}

const loadOf = ({ id, sha256, size }: SurveyedFile): Load => ({ id, sha256, bytes: size });
const ledgerOf = (run: Run) => new Ledger(run.store, scopeOf(run.job, run.settings));
const chunkBytesOf = (run: Run) => Math.min(run.request.chunkSizeBytes, MAX_CHUNK_BYTES);
