// The program of the threads in threads.ts.
import { parentPort } from 'node:worker_threads';
import { codeOf, messageOf } from '../../base/errors.ts';
import type { Findings } from './form.ts';
import { type Order, writeTranscript } from './write-transcript.ts';

/** An error would lose its code on the way between threads. */
export type Answer = { findings: Findings } | { message: string; code?: unknown };

function answerTo(order: Order): Answer {
  try {
    return { findings: writeTranscript(order) };
  } catch (error) {
    return { message: messageOf(error), code: codeOf(error) };
  }
}

parentPort?.on('message', (order: Order) => parentPort?.postMessage(answerTo(order)));
