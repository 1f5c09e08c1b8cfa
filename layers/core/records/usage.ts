import type { Billed, Runtime } from '../ports/runtime.ts';

/** What a step took of the machine. Chunks that share a process each see its whole memory. */
export interface Usage {
  peakMemoryMib: number;
  /** The most that DuckDB had on disk at once for want of memory. */
  spilledMib: number;
  billed?: Billed;
}

const SAMPLE_MS = 100;
const mib = (bytes: number) => Math.ceil(bytes / 2 ** 20);
const highWaterMark = () => process.resourceUsage().maxRSS * 1024;

export async function measured<T>(runtime: Runtime, work: () => Promise<T>): Promise<{ result: T; usage: Usage }> {
  const markBefore = highWaterMark();
  let [memory, spilled] = [0, 0];
  const sample = () => {
    memory = Math.max(memory, process.memoryUsage.rss());
    spilled = Math.max(spilled, runtime.engine.spilledBytes());
  };
  const timer = setInterval(sample, SAMPLE_MS).unref();
  const result = await work().finally(() => clearInterval(timer));
  sample();
  // The system's mark misses no peak, but it is this step's only if it has risen.
  if (highWaterMark() > markBefore) memory = highWaterMark();
  return { result, usage: { peakMemoryMib: mib(memory), spilledMib: mib(spilled), billed: runtime.billed?.() } };
}

/** Empty if nothing was measured, as in older records. */
export function sumOfUsage(all: Partial<Usage>[]): Partial<Usage> {
  if (!all.some(({ peakMemoryMib }) => peakMemoryMib)) return {};
  const most = (key: 'peakMemoryMib' | 'spilledMib') => all.reduce((top, usage) => Math.max(top, usage[key] ?? 0), 0);
  const bills = all.flatMap(({ billed }) => billed ?? []);
  const total = (key: keyof Billed) => bills.reduce((sum, bill) => sum + bill[key], 0);
  const billed = {
    invocations: total('invocations'),
    gibSeconds: total('gibSeconds'),
    athenaBytes: total('athenaBytes'),
  };
  return { peakMemoryMib: most('peakMemoryMib'), spilledMib: most('spilledMib'), ...(bills.length > 0 && { billed }) };
}
