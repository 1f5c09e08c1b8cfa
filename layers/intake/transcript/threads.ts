import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Findings } from './form.ts';
import type { Answer } from './transcriber.ts';
import { type Order, writeTranscript } from './write-transcript.ts';

/** A Lambda function stages one large chunk at a time and would gain nothing, so its bundle leaves this file out. */
const PROGRAM = new URL(import.meta.url.endsWith('.ts') ? 'transcriber.ts' : 'transcriber.js', import.meta.url);

/** Less than this is written before a thread would have started. */
const WORTH_A_THREAD_BYTES = 2 ** 23;

const idle: Worker[] = [];
const waiting: ((worker: Worker) => void)[] = [];
/** Each thread compiles the code anew, so there are no more of them than cores. */
const MOST_THREADS = Math.min(availableParallelism(), 4);
let unstarted = MOST_THREADS;

/** One that dies fails the transcript that it is writing, if any, and makes room for another. */
function startThread(): Worker {
  unstarted--;
  const worker = new Worker(PROGRAM, { execArgv: [] });
  return worker.on('error', () => {
    if (idle.includes(worker)) idle.splice(idle.indexOf(worker), 1);
    unstarted++;
    waiting.shift()?.(startThread());
  });
}

async function takeThread(): Promise<Worker> {
  return idle.pop() ?? (unstarted > 0 ? startThread() : new Promise((resolve) => waiting.push(resolve)));
}

function handBack(worker: Worker): void {
  const next = waiting.shift();
  worker.unref();
  if (next) next(worker);
  else idle.push(worker);
}

const areWorthIt = (bytes: number) => bytes >= WORTH_A_THREAD_BYTES && existsSync(PROGRAM);

/** Starts the threads that so much text will need, one for each chunk. */
export function warmUpThreads(bytes: number, chunkBytes: number): void {
  if (!areWorthIt(chunkBytes)) return;
  for (let left = bytes; unstarted > 0 && areWorthIt(left); left -= chunkBytes) handBack(startThread());
}

/**
 * Writes a large transcript on a thread of its own, which then has the parts' texts to itself. Once there are threads,
 * small ones go there too, as they would keep the main thread from handing the large ones out.
 */
export async function writeOnAnyThread(order: Order): Promise<Findings> {
  const texts = order.parts.map(({ text }) => text);
  const bytes = texts.reduce((sum, text) => sum + text.length, 0);
  if (unstarted === MOST_THREADS && !areWorthIt(bytes)) return writeTranscript(order);

  const worker = await takeThread();
  // A text that shares its memory with others is copied instead.
  const handedOver = texts.flatMap(({ buffer, length }) =>
    buffer instanceof ArrayBuffer && buffer.byteLength === length ? buffer : [],
  );
  worker.ref();
  worker.postMessage(order, handedOver);
  const answer: Answer = (await once(worker, 'message'))[0];
  handBack(worker);
  if ('findings' in answer) return answer.findings;
  throw Object.assign(new Error(answer.message), { code: answer.code });
}
