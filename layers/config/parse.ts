import type * as z from 'zod';
import { ConfigurationError, messageOf } from '../base/errors.ts';
import { readTextFile } from '../intake/text/read-text.ts';

/** Less the key `$schema`, which is for editors. */
export async function readSettingsFile(path: string): Promise<unknown> {
  const text = await readTextFile(path);
  try {
    const settings = JSON.parse(text);
    delete settings?.$schema;
    return settings;
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new ConfigurationError(`${path} is not valid JSON${line}: ${messageOf(error).replace(/\s+/g, ' ')}`, {
      cause: error,
    });
  }
}

/** Checks what a user wrote. `place` says where a key was written, for the message. */
export async function parseSettings<T>(
  schema: z.ZodType<T>,
  value: unknown,
  place: (key: string) => string,
): Promise<T> {
  const result = await schema.safeParseAsync(value);
  if (result.success) return result.data;
  const mistakes = result.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => `${place([...issue.path, key].join('.'))}: There is no such key.`)
      : `${place(issue.path.join('.'))}: ${(issue.code === 'invalid_key' ? issue.issues[0] : issue)?.message}.`,
  );
  throw new ConfigurationError(mistakes.join('\n'));
}
