/** A whole number as 1,200. `toLocaleString` takes milliseconds to load its tables. */
export const withCommas = (count: number) => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

/** "1 row", "1,200 rows". */
export function counted(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Names the first of some files, and counts the rest. */
export function namesOf([first, ...others]: { name: string }[]): string {
  return others.length > 0 ? `${first?.name} and ${counted(others.length, 'more file')}` : `${first?.name}`;
}
