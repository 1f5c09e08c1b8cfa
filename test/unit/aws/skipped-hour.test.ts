import { expect, test } from 'vitest';
import { skippedHourIn } from '../../../layers/options/time-zone.ts';

test.each([
  ['America/New_York', 2],
  ['Europe/London', 1],
  ['Europe/Helsinki', 3],
  ['Australia/Sydney', 2],
  ['Asia/Kolkata', undefined],
  ['UTC', undefined],
])('the hour that %s skips in 2026 is %s', (zone, hour) => {
  expect(skippedHourIn(zone, Date.parse('2026-01-01T07:10:00Z'))).toBe(hour);
});
