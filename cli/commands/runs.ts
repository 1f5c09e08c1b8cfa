import type { Command } from 'commander';
import pMap from 'p-map';
import { fullText } from '../../layers/errors.ts';
import { FolderStore } from '../../layers/store/folder-store.ts';
import { SMALL_OBJECTS } from '../../layers/store/object-store.ts';
import { COUNTS, countsOf, durationOf, reportOf } from '../../layers/workflow/report.ts';
import { listRuns, loadRecord, type RunRecord } from '../../layers/workflow/run-record.ts';
import { findRun, globalFlags, homeOf } from '../home.ts';
import { print, printable, printJson } from '../terminal/print.ts';
import { tableOf } from '../terminal/table.ts';

export function addRunsCommand(program: Command): void {
  program
    .command('runs')
    .description('list the runs, newest first, or show one')
    .argument('[run]', "a run's id")
    .option('--json', "print JSON: an array of reports, or one run's whole record")
    .action(async (runId: string | undefined, { json }: { json?: boolean }, command: Command) => {
      const home = homeOf(globalFlags(command));
      const store = new FolderStore(home);
      const run = runId === undefined ? undefined : await findRun(home, runId);
      if (run) {
        const record = await loadRecord(store, run);
        return json ? printJson({ ...record, ...reportOf(record) }) : print(details(record));
      }
      const records = await pMap(await listRuns(store), (address) => loadRecord(store, address), SMALL_OBJECTS);
      if (json) return printJson(records.map((record) => ({ ...reportOf(record), ...timesOf(record) })));
      return print(records.length > 0 ? overview(records) : `${home} has no runs yet.\n`);
    });
}

const timesOf = ({ startedAt, endedAt }: RunRecord) => ({ startedAt, endedAt });

function overview(records: RunRecord[]): string {
  const header = ['run', 'job', 'status', 'started', 'took', ...COUNTS];
  const rows = records.map((record) => [
    record.runId,
    record.job,
    record.status,
    record.startedAt,
    durationOf(record),
    ...COUNTS.map((count) => String(record[count])),
  ]);
  return tableOf(
    header,
    rows,
    header.map((_, n) => n >= 4),
  );
}

function details(record: RunRecord): string {
  const section = (header: string[], rows: unknown[][]) =>
    rows.length > 0
      ? [
          tableOf(
            header,
            rows.map((row) => row.map((cell) => String(cell ?? ''))),
          ),
        ]
      : [];
  const headline = [
    `${record.job} ${record.runId}: ${record.status}`,
    `started ${record.startedAt}${record.endedAt ? `, took ${durationOf(record)}` : ''}`,
    countsOf(record),
    ...record.warnings.map((warning) => `warning: ${warning}`),
    ...(record.failure ? [`error: ${fullText(record.failure)}`] : []),
  ];
  return [
    printable(`${headline.join('\n')}\n`),
    ...section(
      ['input', 'bytes', 'sha256', 'state'],
      record.inputs.map(({ file, bytes, sha256, unchanged }) => [
        file,
        bytes,
        sha256,
        unchanged ? 'unchanged' : 'read',
      ]),
    ),
    ...section(
      ['step', 'ms', 'chunks'],
      record.steps.map(({ name, durationMs, chunks }) => [name, durationMs, chunks]),
    ),
    ...section(
      ['table', 'version before', 'after'],
      record.tables.map(({ table, before, after }) => [table, before, after]),
    ),
    ...section(
      ['metric', 'of', 'value'],
      record.metrics.map(({ name, dimensions, value }) => [
        name,
        Object.values(dimensions).join('.'),
        Number(value.toFixed(4)),
      ]),
    ),
  ].join('\n');
}
