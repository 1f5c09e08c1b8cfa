/** What a command may take of the machine, unless the user gives it more. */
export const DEFAULT_MEMORY_MIB = 2048;

let allowedMib = DEFAULT_MEMORY_MIB;

/** Holds for the whole process, from the next engine that it opens. */
export function allowMemory(mib: number): void {
  allowedMib = mib;
}

/**
 * DuckDB's share, past which it spills to disk. The rest is for the chunks that JavaScript holds, and for what DuckDB
 * uses without counting it, which grows with its share.
 */
export const engineMemoryMib = () => Math.floor(1024 + (allowedMib - DEFAULT_MEMORY_MIB) * 0.75);
