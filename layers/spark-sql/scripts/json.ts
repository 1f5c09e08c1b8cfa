import { showDouble } from './decimals.ts';

/** Jackson writes a JSON text's fractions again as Java prints doubles. */
export function respellNumbers(json: string): string {
  return json.replace(/"(?:[^"\\]|\\.)*"|-?\d+(?=[.eE])[\d.eE+-]+/g, (token) => {
    const size = Math.abs(Number(token));
    return token.startsWith('"') || size === 0 || (size >= 1e-3 && size < 1e7)
      ? token
      : showDouble(String(Number(token)));
  });
}
