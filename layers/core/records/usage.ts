/** What AWS charges for. */
export interface Billed {
  invocations: number;
  gibSeconds: number;
  athenaBytes: number;
}

/** What a step took of the machine. Chunks that share a process each see its whole memory. */
export interface Usage {
  peakMemoryMib: number;
  /** The most that DuckDB had on disk at once for want of memory. */
  spilledMib: number;
  billed?: Billed;
}

/** Empty if nothing was measured. */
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
