import { counted } from '../../layers/base/plurals.ts';
import { asJson, Digits, type Value } from '../../layers/duckdb/values.ts';
import { tableOf } from '../terminal/table.ts';
import { asCsvField, asRawCsvField, shown } from './cells.ts';

export const FORMATS = ['table', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number] | 'raw csv';
export type Write = (text: string) => Promise<unknown>;

/** Rows in batches. There is at least one batch, so that a result without rows has its names too. */
export type Result = AsyncIterable<{ names: string[]; rows: Value[][] }>;

/** Writes a result batch by batch, so that its size does not matter. */
export async function formatResult(result: Result, format: Format, write: Write): Promise<void> {
  let names: string[] | undefined;
  let rowCount = 0;
  const csvField = format === 'csv' ? asCsvField : format === 'raw csv' ? asRawCsvField : undefined;
  for await (const { rows, ...batch } of result) {
    if (!names && csvField) await write(`${batch.names.map(csvField).join(',')}\n`);
    names = batch.names;
    if (rows.length === 0) continue;
    if (format === 'json') {
      const keys = distinct(names);
      const objects = rows.map((row) => asJson(new Map(keys.map((key, n) => [key, row[n] ?? null]))));
      await write(`${rowCount === 0 ? '[' : ','}\n${objects.join(',\n')}`);
    } else if (csvField) await write(rows.map((row) => `${row.map(csvField).join(',')}\n`).join(''));
    else {
      const isNumeric = names.map((_, n) => rows.some((row) => row[n] instanceof Digits));
      await write(
        tableOf(
          names,
          rows.map((row) => row.map(shown)),
          isNumeric,
        ),
      );
    }
    rowCount += rows.length;
  }
  if (format === 'json') await write(rowCount === 0 ? '[]\n' : '\n]\n');
  if (format === 'table')
    await write(`${rowCount === 0 ? tableOf(names ?? [], []) : ''}(${counted(rowCount, 'row')})\n`);
}

/** A name that comes again becomes `name:1`, `name:2`. */
function distinct(names: string[]): string[] {
  return names.map((name, n) => {
    const earlier = names.slice(0, n).filter((other) => other === name).length;
    return earlier > 0 ? `${name}:${earlier}` : name;
  });
}
