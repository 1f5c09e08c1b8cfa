import type { Runtime } from '../ports/runtime.ts';
import type { Usage } from '../records/usage.ts';

const SAMPLE_MS = 100;
const mib = (bytes: number) => Math.ceil(bytes / 2 ** 20);
const highWaterMark = () => process.resourceUsage().maxRSS * 1024;

/** Does the work, and tells what it took of the machine. */
export async function measured<T>(runtime: Runtime, work: () => Promise<T>): Promise<{ result: T; usage: Usage }> {
  const markBefore = highWaterMark();
  let memory = 0;
  let spilled = 0;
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
