import { once } from 'node:events';
import { inspect } from 'node:util';

/** Shows control characters instead of sending them, so that users' text cannot steer the terminal. */
export function printable(text: string): string {
  return text.replace(/(?!\n)\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Results go to standard output. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export const printJson = (value: unknown) => print(`${JSON.stringify(value)}\n`);

/** Everything else goes to standard error. */
export function printNotice(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export const printError = (text: string) => printNotice(`error: ${text}`);

export const printStack = (error: unknown) => printNotice(inspect(error, { depth: 5 }));
