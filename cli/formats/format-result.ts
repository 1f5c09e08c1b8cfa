import type { DuckDBResult } from '@duckdb/node-api';
import { counted } from '../../layers/wording.ts';
import { tableOf } from '../terminal/table.ts';

export const FORMATS = ['table', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number];
export type Write = (text: string) => Promise<unknown>;

/** Writes a result batch by batch, so that its size does not matter. */
export async function formatResult(result: DuckDBResult, format: Format, write: Write): Promise<void> {
  // It loads DuckDB, which --help should not wait for.
  const { asCsvField, asJson, asText, Digits, plainValue } = await import('./values.ts');
  const names = format === 'json' ? result.deduplicatedColumnNames() : result.columnNames();
  let rowCount = 0;

  if (format === 'csv') await write(`${names.map(asCsvField).join(',')}\n`);
  for await (const batch of result.yieldRows()) {
    const rows = batch.map((row) => row.map(plainValue));
    if (format === 'json') {
      const objects = rows.map((row) => asJson(new Map(names.map((name, n) => [name, row[n] ?? null]))));
      await write(`${rowCount === 0 ? '[' : ','}\n${objects.join(',\n')}`);
    } else if (format === 'csv') await write(rows.map((row) => `${row.map(asCsvField).join(',')}\n`).join(''));
    else {
      const isNumeric = names.map((_, n) => rows.some((row) => row[n] instanceof Digits));
      await write(
        tableOf(
          names,
          rows.map((row) => row.map((value) => (value === null ? 'NULL' : asText(value)))),
          isNumeric,
        ),
      );
    }
    rowCount += rows.length;
  }
  if (format === 'json') await write(rowCount === 0 ? '[]\n' : '\n]\n');
  if (format === 'table') await write(`${rowCount === 0 ? tableOf(names, []) : ''}(${counted(rowCount, 'row')})\n`);
}
