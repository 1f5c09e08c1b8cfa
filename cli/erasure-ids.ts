import { ConfigurationError } from '../layers/base/errors.ts';
import { withCommas } from '../layers/base/plurals.ts';
import { readTextFile } from '../layers/intake/text/read-text.ts';

const MAX_IDS = 100_000;
const MAX_ID_LENGTH = 1000;

/** The different ids of one erasure, in the order in which they were given. No message quotes one. */
export async function readIds(given: string[], file: string | undefined, columns: string[]): Promise<string[]> {
  const empty = given.findIndex((id) => id.trim() === '');
  if (empty >= 0) throw new ConfigurationError(`Id number ${empty + 1} is empty.`);
  const ids = [...new Set([...given, ...(file === undefined ? [] : await idsInFile(file, columns))])];
  if (ids.length === 0) throw new ConfigurationError('Give at least one id, or a file of them with --from.');
  if (ids.length > MAX_IDS) throw new ConfigurationError(`One erasure takes at most ${withCommas(MAX_IDS)} ids.`);
  if (ids.some(({ length }) => length > MAX_ID_LENGTH))
    throw new ConfigurationError(`An id may have at most ${withCommas(MAX_ID_LENGTH)} characters.`);
  return ids;
}

/** One id on each line, without the space around it. The first line may be the name of a listed column. */
async function idsInFile(file: string, columns: string[]): Promise<string[]> {
  const lines = (await readTextFile(file)).split(/\r\n|\r|\n/).map((line) => line.trim());
  // Taken as they stand, the rows of a table would match nothing, and their subjects would stay.
  const row = lines.findIndex((line) => /[,;|\t]|^(["']).*\1$/.test(line));
  if (row >= 0)
    throw new ConfigurationError(
      `Line ${row + 1} of ${file} has quotes or several fields. Put one bare id on each line. ` +
        'If that line is one id, give it as an argument.',
    );
  const ids = lines.filter((line, n) => line && !(n === 0 && columns.includes(line.toLowerCase())));
  if (ids.length === 0) throw new ConfigurationError(`${file} holds no id.`);
  return ids;
}
