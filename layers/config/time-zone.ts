import * as z from 'zod';

/** Offsets are refused: they know no summer time, and not every engine takes them. */
export const TimeZone = z.string().refine(
  (timeZone) => {
    try {
      return /^[a-z]/i.test(new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone);
    } catch {
      return false;
    }
  },
  { error: ({ input }) => `Expected a time zone such as Europe/London, not ${input}` },
);

/** The date that it is in a zone at a time, in ISO form. */
export function dateIn(timeZone: string, time: string): string {
  const parts = new Intl.DateTimeFormat('en', {
    timeZone,
    year: 'numeric',
    month: '2-digit',
    day: '2-digit',
  }).formatToParts(new Date(time));
  return ['year', 'month', 'day'].map((type) => parts.find((part) => part.type === type)?.value).join('-');
}
