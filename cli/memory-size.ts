import { InvalidArgumentError } from 'commander';
import { DEFAULT_MEMORY_MIB } from '../layers/duckdb/laptop-memory.ts';

/** Reads a size such as 8GiB, 8g or 4096MiB, as MiB. Like Spark, it takes GB for GiB. */
export function memorySize(text: string): number {
  const [, number, unit = ''] = /^(\d{1,7}(?:\.\d+)?) ?([gm])(?:i?b)?$/i.exec(text) ?? [];
  const mib = Math.floor(Number(number) * (unit.toLowerCase() === 'g' ? 1024 : 1));
  if (!(mib >= DEFAULT_MEMORY_MIB)) throw new InvalidArgumentError('Give a size of at least 2GiB, such as 8GiB.');
  return mib;
}
