import type * as z from 'zod';
import { ConfigurationError } from './errors.ts';
import { suggestion } from './suggestion.ts';

/** Checks what a user wrote. `place` says where a key was written, for the message. */
export async function parseSettings<T>(
  schema: z.ZodType<T>,
  value: unknown,
  place: (key: string) => string,
): Promise<T> {
  // Only an issue that is being raised knows its schema.
  const knownKeys = new Map<string[], string[]>();
  const result = await schema.safeParseAsync(value, {
    error(issue) {
      if (issue.code === 'unrecognized_keys') knownKeys.set(issue.keys, Object.keys(Object(issue.inst).shape ?? {}));
      return undefined;
    },
  });
  if (result.success) return result.data;
  const mistakes = result.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map(
          (key) =>
            `${place([...issue.path, key].join('.'))}: There is no such key${suggestion(key, knownKeys.get(issue.keys) ?? []) || '.'}`,
        )
      : `${place(issue.path.join('.'))}: ${(issue.code === 'invalid_key' ? issue.issues[0] : issue)?.message}.`,
  );
  throw new ConfigurationError(mistakes.join('\n'));
}
