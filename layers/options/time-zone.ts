import * as z from 'zod';

/** Offsets are refused: they know no summer time, and not every engine takes them. */
export const TimeZone = z.string().refine(
  (timeZone) => {
    // The list has only the usual names, but a formatter would add a twentieth to a small run.
    if (timeZone === 'UTC' || Intl.supportedValuesOf('timeZone').includes(timeZone)) return true;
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

const HOUR_MS = 3_600_000;

/** The hour of the day that a zone leaves out when its clocks go forward within a year of the given time, if any. */
export function skippedHourIn(timeZone: string, since: number): number | undefined {
  const format = new Intl.DateTimeFormat('en', { timeZone, hour: 'numeric', hourCycle: 'h23' });
  const hourAt = (hours: number) => Number(format.format(since + hours * HOUR_MS));
  for (let day = 0; day < 366 * 24; day += 24) {
    if (hourAt(day + 24) !== (hourAt(day) + 1) % 24) continue;
    for (let hour = day; hour < day + 24; hour++)
      if (hourAt(hour + 1) === (hourAt(hour) + 2) % 24) return (hourAt(hour) + 1) % 24;
  }
  return undefined;
}
