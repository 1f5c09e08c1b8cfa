import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Tinypool } from 'tinypool';
import { sumOf } from '../../base/groups.ts';
import type { Findings } from './form.ts';
import { type Order, writeTranscript } from './write-transcript.ts';

/** A Lambda function stages one large chunk at a time and would gain nothing, so its bundle leaves this file out. */
const PROGRAM = new URL(import.meta.url.endsWith('.ts') ? 'write-transcript.ts' : 'transcriber.js', import.meta.url);

/** A smaller transcript is finished before a thread would have started. */
const WORTH_A_THREAD_BYTES = 2 ** 23;

/** Each thread compiles the code again, so there are no more threads than cores. */
const MAX_THREADS = Math.min(availableParallelism(), 4);

let pool: Promise<Tinypool> | undefined;

/** Starts the threads if so much text, in chunks of that size, is worth it. */
export function startThreads(bytes: number, chunkBytes = bytes): void {
  if (pool || Math.min(bytes, chunkBytes) < WORTH_A_THREAD_BYTES || !existsSync(PROGRAM)) return;
  const threads = { minThreads: Math.min(Math.ceil(bytes / chunkBytes), MAX_THREADS), maxThreads: MAX_THREADS };
  pool = import('tinypool').then(
    ({ Tinypool }) =>
      new Tinypool({ filename: PROGRAM.href, name: 'writeTranscript', execArgv: [], idleTimeout: 60_000, ...threads }),
  );
}

/**
 * Writes a large transcript on another thread, which takes over the parts' buffers. Once there are threads, small
 * transcripts go there too, because they would keep the main thread from handing out the large ones.
 */
export async function writeOnAnyThread(order: Order): Promise<Findings> {
  const texts = order.parts.map(({ text }) => text);
  startThreads(sumOf(texts, (text) => text.length));
  if (!pool) return writeTranscript(order);

  // A text that shares its memory with others is copied instead.
  const transferList = texts.flatMap(({ buffer, length }) =>
    buffer instanceof ArrayBuffer && buffer.byteLength === length ? buffer : [],
  );
  return (await pool).run(order, { transferList });
}
