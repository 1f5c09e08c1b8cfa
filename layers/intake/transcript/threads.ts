import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { Findings } from './form.ts';
import type { Answer } from './transcriber.ts';
import { type Order, writeTranscript } from './write-transcript.ts';

/** A Lambda function stages one large chunk at a time and would gain nothing, so its bundle leaves this file out. */
const PROGRAM = new URL(import.meta.url.endsWith('.ts') ? 'transcriber.ts' : 'transcriber.js', import.meta.url);

/** Less than this is written before a thread would have started. */
const WORTH_A_THREAD_BYTES = 2 ** 23;

/** There are only ever as many threads as chunks have been read at once. */
const idle: Worker[] = [];

/** Writes a large transcript on a thread of its own, which then has the parts' texts to itself. */
export async function writeOnAnyThread(order: Order): Promise<Findings> {
  const texts = order.parts.map(({ text }) => text);
  const bytes = texts.reduce((sum, text) => sum + text.length, 0);
  if (bytes < WORTH_A_THREAD_BYTES || !existsSync(PROGRAM)) return writeTranscript(order);

  const worker = idle.pop() ?? new Worker(PROGRAM, { execArgv: [] });
  // A text that shares its memory with others is copied instead.
  const handedOver = texts.flatMap(({ buffer, length }) =>
    buffer instanceof ArrayBuffer && buffer.byteLength === length ? buffer : [],
  );
  worker.ref();
  worker.postMessage(order, handedOver);
  const answer: Answer = (await once(worker, 'message'))[0];
  worker.unref();
  idle.push(worker);
  if ('findings' in answer) return answer.findings;
  throw Object.assign(new Error(answer.message), { code: answer.code });
}
