const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * Calls `say` on Ctrl-C or a polite kill, and then lets the signal end the process at once: `process.exit` would wait
 * for DuckDB's statement. Gives the function that stops listening.
 */
export function onInterrupt(say: () => void): () => void {
  function stopListening(): void {
    for (const signal of SIGNALS) process.off(signal, listener);
  }
  function listener(signal: NodeJS.Signals): void {
    stopListening();
    say();
    process.kill(process.pid, signal);
  }
  for (const signal of SIGNALS) process.on(signal, listener);
  return stopListening;
}
