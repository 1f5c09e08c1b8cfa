import type * as z from 'zod';
import { ConfigurationError } from './errors.ts';
import { suggestion } from './suggestion.ts';

/** Says where a key was written, for a message. The empty key stands for the whole. */
export type Place = (key: string) => string;

export const placeIn =
  (file: string): Place =>
  (key) =>
    key ? `${file}, ${key}` : file;

/** Checks what a user wrote. */
export async function parseSettings<T>(schema: z.ZodType<T>, value: unknown, place: Place): Promise<T> {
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
      ? issue.keys.map((key) => {
          const hint = suggestion(key, knownKeys.get(issue.keys) ?? []);
          return `${place([...issue.path, key].join('.'))}: There is no such key${hint || '.'}`;
        })
      : `${place(issue.path.join('.'))}: ${(issue.code === 'invalid_key' ? issue.issues[0] : issue)?.message}.`,
  );
  throw new ConfigurationError(mistakes.join('\n'));
}
