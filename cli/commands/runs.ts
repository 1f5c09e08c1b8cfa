import { type Command, InvalidArgumentError } from 'commander';
import { pMapIterable } from 'p-map';
import * as z from 'zod';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { DamagedState, unlessDamaged } from '../../layers/core/ports/json-objects.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { reportOf } from '../../layers/core/records/report.ts';
import type { RunAddress } from '../../layers/core/records/run-record.ts';
import { listRuns, loadRecord, newRunId, RUN_IN_NAME } from '../../layers/core/records/run-record.ts';
import { type ShownRun, STATUSES, showRun, statusInWords } from '../../layers/core/records/shown-run.ts';
import { Lineage } from '../../layers/core/rollback/lineage.ts';
import type { Job } from '../../layers/job/definition.ts';
import type { Backend } from '../backends/backend.ts';
import { requireRun } from '../backends/backend.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { positiveInteger } from '../job-call.ts';
import { print, printError, printJson } from '../terminal/print.ts';
import { details, overview } from '../terminal/run-tables.ts';

interface RunsFlags {
  limit?: number;
  status?: string;
  /** The earliest id that is wanted. */
  since?: string;
  json?: boolean;
}

export function addRunsCommand(program: Command, catalog: Job[]): void {
  program
    .command('runs')
    .description('list the runs, newest first, or show one')
    .argument('[run]', "a run's id")
    .option('--limit <count>', 'list only the newest so many', positiveInteger)
    .option('--status <status>', `list only the runs that are ${STATUSES.join(', ')}`, status)
    .option('--since <time>', "list only the runs from this day, ISO time or run's id on, in UTC", earliestId)
    .option('--json', "print JSON: an array of reports, or one run's whole record")
    .action(async (runId: string | undefined, flags: RunsFlags, command: Command) => {
      const { json, ...filters } = flags;
      const isFiltered = Object.keys(filters).length > 0;
      if (runId !== undefined && isFiltered) throw new ConfigurationError("Give a run's id or filters, but not both.");
      const backend = await openBackend(globalFlags(command), catalog);
      const { store } = backend;
      if (runId !== undefined) {
        const record = await loadRecord(store, await requireRun(backend, runId));
        const shown = await showRun(backend, record, await Lineage.read(store, 'skip'));
        return json ? printJson({ ...shown, ...reportOf(shown) }) : print(details(shown));
      }
      const records = await findRuns(backend, filters);
      if (json) return printJson(records.map((record) => ({ ...reportOf(record), ...historyOf(record) })));
      return print(
        records.length > 0 ? overview(records) : `${backend.name} has no ${isFiltered ? 'such runs' : 'runs yet'}.\n`,
      );
    });
}

/** Newest first. It reads no more records than it needs. */
async function findRuns(backend: Backend, { limit, status, since = '' }: RunsFlags): Promise<ShownRun[]> {
  const { store } = backend;
  const lineage = await Lineage.read(store, 'skip');
  const runs = (await listRuns(store)).filter(({ runId }) => runId >= since);
  const show = (run: RunAddress) =>
    unlessDamaged(loadRecord(store, run).then((record) => showRun(backend, record, lineage)));
  const found: ShownRun[] = [];
  for await (const record of pMapIterable(runs, show, SMALL_OBJECTS)) {
    if (record instanceof DamagedState) {
      printError(record.message);
      process.exitCode = 1;
    } else if ((status ?? statusInWords(record)) === statusInWords(record) && found.push(record) === limit) break;
  }
  return found;
}

function status(text: string): string {
  const wanted = STATUSES.find((each) => each === text.toLowerCase().replace(/[-_]/, ' '));
  if (!wanted) throw new InvalidArgumentError(`Give one of: ${STATUSES.join(', ')}.`);
  return wanted;
}

const Time = z.union([z.iso.date(), z.iso.datetime({ offset: true, local: true })]);

function earliestId(text: string): string {
  if (new RegExp(`^${RUN_IN_NAME}$`).test(text)) return text;
  const time = Time.safeParse(text.replace(' ', 'T')).data;
  if (!time)
    throw new InvalidArgumentError(
      "Give a day such as 2026-01-31, a time such as 2026-01-31T08:00:00Z, or a run's id.",
    );
  return newRunId(new Date(/T[\d:.]+$/.test(time) ? `${time}Z` : time)).slice(0, -4);
}

const historyOf = ({ startedAt, endedAt, rolledBackBy }: ShownRun) => ({ startedAt, endedAt, rolledBackBy });
