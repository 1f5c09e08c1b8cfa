import type * as z from 'zod';
import { ConfigurationError } from './errors.ts';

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
