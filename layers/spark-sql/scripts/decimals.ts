/** digits × 10^-scale. */
interface Exact {
  digits: bigint;
  scale: number;
}

function exact(text: string): Exact | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^([+-]?\d*)\.?(\d*)(?:[eE]([+-]?\d{1,4}))?$/.exec(text) ?? [];
  if (whole === undefined || !/\d/.test(whole + fraction)) return undefined;
  return { digits: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
}

const power = (exponent: number) => 10n ** BigInt(Math.max(exponent, 0));
const size = (value: bigint) => (value < 0n ? -value : value);

function quotient(dividend: bigint, divisor: bigint, mode: string): bigint {
  const whole = dividend / divisor;
  const twiceRest = 2n * size(dividend % divisor);
  const sign = dividend < 0n !== divisor < 0n ? -1n : 1n;
  const isAway = {
    'half-up': twiceRest >= size(divisor),
    'half-even': twiceRest > size(divisor) || (twiceRest === size(divisor) && whole % 2n !== 0n),
    ceil: twiceRest > 0n && sign > 0n,
    floor: twiceRest > 0n && sign < 0n,
  }[mode];
  return isAway ? whole + sign : whole;
}

function shown({ digits, scale }: Exact): string {
  if (scale <= 0) return String(digits * power(-scale));
  const text = String(size(digits)).padStart(scale + 1, '0');
  return `${digits < 0n ? '-' : ''}${text.slice(0, -scale)}.${text.slice(-scale)}`;
}

function rescaled({ digits, scale }: Exact, to: number, mode: string): string {
  return shown({ digits: quotient(digits * power(to - scale), power(scale - to), mode), scale: to });
}

/** NaN and the infinities stay as they are. */
export function round(text: string, scale: string, mode: string): string {
  const value = exact(text);
  return value ? rescaled(value, Math.max(-400, Math.min(400, Number(scale))), mode) : text;
}

export function calculate(operator: string, left: string, right: string, scaleText: string): string | undefined {
  const a = exact(left);
  const b = exact(right);
  const to = Number(scaleText);
  if (!a || !b) return undefined;
  if (operator === '*') return rescaled({ digits: a.digits * b.digits, scale: a.scale + b.scale }, to, 'half-up');
  const scale = Math.max(a.scale, b.scale);
  const x = a.digits * power(scale - a.scale);
  const y = b.digits * power(scale - b.scale);
  if (operator === '+' || operator === '-')
    return rescaled({ digits: operator === '+' ? x + y : x - y, scale }, to, 'half-up');
  if (y === 0n) return undefined;
  if (operator === '/') return shown({ digits: quotient(x * power(to), y, 'half-up'), scale: to });
  if (operator === 'div') return String(BigInt.asIntN(64, x / y));
  return shown({ digits: operator === 'pmod' && x % y < 0n ? ((x % y) + y) % y : x % y, scale });
}

function scientific({ digits, scale }: Exact): { mantissa: string; exponent: number } {
  const text = String(size(digits));
  return { mantissa: `${digits < 0n ? '-' : ''}${text[0]}.${text.slice(1)}`, exponent: text.length - 1 - scale };
}

/** Java's text for a number outside 0.001 to 10,000,000. */
export function showDouble(text: string): string {
  const value = exact(text);
  if (!value) return text.includes('nan') ? 'NaN' : text.replace('inf', 'Infinity');
  const { mantissa, exponent } = scientific(value);
  return `${mantissa.replace(/0+$/, '').replace(/\.$/, '.0')}E${exponent}`;
}

export function showDecimal(text: string): string | undefined {
  const value = exact(text);
  if (!value) return undefined;
  const { mantissa, exponent } = scientific(value);
  return exponent < -6 ? `${mantissa.replace(/\.$/, '')}E${exponent}` : shown(value);
}

export function parseDouble(padded: string, type: string): string | undefined {
  const text = padded.replace(/^[\0- ]+|[\0- ]+$/g, '');
  if (/^([+-]?inf(inity)?|nan)$/i.test(text) || /^[+-]NaN$/.test(text)) return text;
  const [, number] = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)[df]?$/i.exec(text) ?? [];
  if (!number) return undefined;
  const value = type === 'FLOAT' ? Math.fround(Number(number)) : Number(number);
  return Object.is(value, -0) ? '-0.0' : String(value);
}

/** Between bases, as an unsigned 64-bit number unless the new base is negative. With `ifTooLarge` it may fail. */
export function conv(padded: string, fromText: string, toText: string, ifTooLarge?: string): string | undefined {
  const from = Number(fromText);
  const to = Number(toText);
  const text = padded.replace(/^ +| +$/g, '');
  if (!text || [from, Math.abs(to)].some((base) => base < 2 || base > 36)) return undefined;
  const max = 2n ** 64n - 1n;
  let value = 0n;
  for (const character of text.replace(/^-/, '')) {
    const digit = Number.parseInt(character, from);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(from) + BigInt(digit);
  }
  if (value > max && ifTooLarge) throw new RangeError(ifTooLarge);
  value = value > max ? max : value;
  const isNegative = text.startsWith('-');
  const isHigh = value >= 2n ** 63n;
  if (to > 0) return (isNegative ? (isHigh ? max : BigInt.asUintN(64, -value)) : value).toString(to).toUpperCase();
  return (isNegative || isHigh ? '-' : '') + (isHigh ? 2n ** 64n - value : value).toString(-to).toUpperCase();
}
