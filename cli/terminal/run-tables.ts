import { fullText } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import {
  COUNTS,
  countOfWrite,
  countsOf,
  durationOf,
  erasureInWords,
  hasCounts,
  readingInWords,
  titleOf,
  WRITE_COUNTS,
} from '../../layers/core/records/report.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { statusInWords } from '../../layers/core/records/shown-run.ts';
import { printable } from './print.ts';
import { receiptTables } from './receipt.ts';
import { tableOf } from './table.ts';

export function overview(records: ShownRun[]): string {
  const header = ['run', 'job', 'status', 'started', 'took', ...COUNTS];
  const rows = records.map((record) => [
    record.runId,
    titleOf(record),
    statusInWords(record),
    record.startedAt,
    durationOf(record),
    ...COUNTS.map((count) => (hasCounts(record) ? String(record[count]) : '')),
  ]);
  return tableOf(
    header,
    rows,
    header.map((_, n) => n >= 4),
  );
}

export function details(record: ShownRun): string {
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
    `${titleOf(record)} ${record.runId}: ${record.status}`,
    `started ${record.startedAt}${record.endedAt ? `, took ${durationOf(record)}` : ''}`,
    record.undoes ? `undoes ${record.undoes}` : (erasureInWords(record) ?? countsOf(record)),
    ...(record.unchangedInputs ? [`${counted(record.unchangedInputs, 'input')} unchanged, and not read`] : []),
    ...(record.outlook ? [record.outlook] : []),
    ...(record.rolledBackBy ? [`rolled back by ${record.rolledBackBy}`] : []),
    ...record.warnings.map((warning) => `warning: ${warning}`),
    ...(record.failedStep ? [`failed in the step ${record.failedStep}`] : []),
    ...(record.failure ? [`error: ${fullText(record.failure)}`] : []),
  ];
  return [
    printable(`${headline.join('\n')}\n`),
    ...receiptTables(record),
    ...section(
      ['input', 'bytes', 'sha256', 'read as'],
      record.inputs.map((input) => [input.file, input.bytes, input.sha256, readingInWords(input)]),
    ),
    ...section(
      ['source', 'convention', 'read as', 'because it was'],
      (record.conventions ?? []).map(({ source, setting, reading, basis }) => [
        source,
        setting,
        reading || '""',
        basis,
      ]),
    ),
    ...section(
      ['step', 'ms', 'chunks', 'peak MiB', 'spilled MiB'],
      record.steps.map((step) => [step.name, step.durationMs, step.chunks, step.peakMemoryMib, step.spilledMib]),
    ),
    ...section(
      ['table', 'version before', 'after', 'inserted', 'updated', 'deleted', 'rows'],
      record.tables.map(({ table, before, after }) => {
        const write = record.writes?.find((each) => each.table === table);
        return [table, before, after, ...WRITE_COUNTS.map((count) => countOfWrite(write, count))];
      }),
    ),
    ...section(
      ['check', 'table', 'on failure', 'rows that failed'],
      (record.checks ?? []).map(({ name, table, onFailure, failed }) => [name, table, onFailure, failed]),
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
