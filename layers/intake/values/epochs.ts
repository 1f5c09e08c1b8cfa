import { type Sql, sql } from '../../sql/index.ts';
import type { Converter } from './converter.ts';
import { matches, trimmed, using } from './text.ts';

/** The units in which change events count from 1970, in microseconds. */
const UNITS = { days: 86_400_000_000n, seconds: 1_000_000n, milliseconds: 1000n, microseconds: 1n };

/** Those of the years 1 and 10000. A number in too small a unit falls outside, and is so noticed. */
const EARLIEST = -62_135_596_800_000_000n;
const TOO_LATE = 253_402_300_800_000_000n;

/** A recent time in too large a unit lands before this, in January 1970. */
const FEBRUARY_1970 = 31n * UNITS.days;

export type EpochUnit = keyof typeof UNITS;

/** Gives a timestamp. Digits past the microsecond are cut. A sequence in January 1970 would sort before all others. */
export function epochConverter(unit: EpochUnit, isSequence: boolean): Converter {
  const spelling = unit === 'days' ? String.raw`-?\d{1,18}(\.0*)?` : String.raw`-?\d{1,18}(\.\d{0,9})?`;
  function value(given: Sql): Sql {
    const text = trimmed(given);
    const number = sql`CASE WHEN ${matches(text, spelling)} THEN TRY_CAST(${text} AS decimal(27, 9)) END`;
    const micros = sql`TRY_CAST(floor(${number} * CAST(${UNITS[unit]} AS decimal(11, 0))) AS bigint)`;
    return using('micros', micros, (count) => {
      const isPlausible = !isSequence || sql`(${count} < 0 OR ${count} >= ${FEBRUARY_1970})`;
      const fits = sql`${count} >= ${EARLIEST} AND ${count} < ${TOO_LATE} AND ${isPlausible}`;
      return sql`CASE WHEN ${fits} THEN make_timestamp(${count}) END`;
    });
  }
  const landsInJanuary = (text: Sql) => ({
    when: sql`TRY_CAST(${text} AS double) * ${UNITS[unit]} BETWEEN 0 AND ${FEBRUARY_1970}`,
    value: `as ${unit} it lands in January 1970, so it may count seconds or another larger unit`,
  });
  return {
    value,
    expected: `a number of ${unit} since 1970 that falls in the years 1 to 9999`,
    causes: (text) => (isSequence ? [landsInJanuary(text)] : []),
  };
}
