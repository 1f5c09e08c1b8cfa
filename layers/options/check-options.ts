import { basename, resolve } from 'node:path';
import * as z from 'zod';
import { ConfigurationError } from '../base/errors.ts';
import { parseSettings, placeIn } from '../base/parse-settings.ts';
import { suggestion } from '../base/suggestion.ts';
import { mistakeIn } from '../checks/apply-checks.ts';
import { asFields } from '../checks/conditions.ts';
import type { Check, CheckSettings } from '../core/workflow/guards.ts';
import { Refusal } from '../spark-sql/refusal.ts';
import { checkCondition } from '../spark-sql/translate.ts';
import type { ScalarColumn } from '../sql/index.ts';
import type { Flag } from './intake-options.ts';
import { readSettingsFile } from './settings-file.ts';

const NOT_A_LIMIT = 'Expected a count such as 100, or a percentage such as 2.5%';

export const LimitOption = z
  .union(
    [z.int().min(0, NOT_A_LIMIT), z.string().regex(/^(\d{1,15}|(\d\d?(\.\d{1,6})?|100)%)$/, NOT_A_LIMIT)],
    NOT_A_LIMIT,
  )
  .transform((given) => (String(given).endsWith('%') ? given : Number(given)));

export const Checks = z.array(
  z.strictObject({
    $comment: z.string().optional(),
    name: z.string().trim().min(1).max(200).describe('Shown in warnings, rejects, metrics and the console.'),
    expect: z
      .string()
      .trim()
      .min(1)
      .describe('A Spark SQL condition. A row meets it only if it is true, so null fails.'),
    table: z.string().optional().describe('Whose rows are checked. It may be left out if the job has only one.'),
    onFailure: z
      .enum(['warn', 'reject', 'fail'])
      .default('warn')
      .describe('warn counts the rows. reject loads the rest without them. fail stops the run before its commit.'),
  }),
);

/** The options of every job for the user's own checks: a file or a list. */
export const CheckOptions = z.strictObject({
  checks: z.union([z.string().min(1), z.array(z.unknown())]).optional(),
  maxRejected: LimitOption.optional(),
});

export const maxRejectedFlag: Flag = {
  usage: '--max-rejected <limit>',
  description: 'fail if more records than this are rejected: a count, or such as 2% (default: half of 20 or more)',
};

export const checkFlags: Flag[] = [
  { usage: '--checks <file>', description: 'a JSON list of your own checks, in Spark SQL', isPath: true },
  maxRejectedFlag,
];

/** A table that a job's checks may name, in any letter case. Its columns are missing if they depend on the input. */
export interface CheckableTable {
  name: string;
  aliases?: string[];
  columns?: ScalarColumn[];
}

/** Reads and checks the options, and gives the rest of them with the settings that they stand for. */
export async function withCheckSettings<Options extends z.infer<typeof CheckOptions>>(
  { checks: given, ...rest }: Options,
  folder: string,
  tables: CheckableTable[],
): Promise<Omit<Options, 'checks'> & Pick<CheckSettings, 'checks'>> {
  if (given === undefined) return rest;
  const file = typeof given === 'string' ? resolve(folder, given) : undefined;
  const place = placeIn(file ?? 'checks');
  const written = await parseSettings(Checks, file ? await readSettingsFile(file) : given, place);

  const checks = written.map(({ name, expect, table: wanted, onFailure }, n): Check => {
    const table = tableNamed(wanted, tables, place(`${n}.table`));
    try {
      checkCondition(expect, table.columns && asFields(table.columns));
    } catch (cause) {
      if (!(cause instanceof Refusal)) throw cause;
      throw new ConfigurationError(mistakeIn({ name, place: place(`${n}.expect`) }, cause), { cause });
    }
    // Without its folder, so that the settings are the same wherever the project lies.
    return { name, expect, table: table.name, onFailure, place: `${basename(file ?? 'checks')}, ${n}.expect` };
  });
  const twice = checks.find(
    (check) => checks.find(({ name, table }) => name === check.name && table === check.table) !== check,
  );
  if (twice) throw new ConfigurationError(`${place('')}: Two checks of ${twice.table} are named "${twice.name}".`);
  return checks.length > 0 ? { ...rest, checks } : rest;
}

export function tableNamed<Table extends Pick<CheckableTable, 'name' | 'aliases'>>(
  wanted: string | undefined,
  tables: Table[],
  place: string,
): Table {
  const names = tables.map(({ name }) => name);
  const [first, second] = tables;
  if (wanted === undefined) {
    if (first && !second) return first;
    throw new ConfigurationError(`${place}: Say which table it is for: ${names.join(', ')}.`);
  }
  const found = tables.find(({ name, aliases = [] }) =>
    [name, ...aliases].some((own) => own.toLowerCase() === wanted.toLowerCase()),
  );
  if (found) return found;
  const hint = suggestion(wanted, names) || `. There are: ${names.join(', ')}.`;
  throw new ConfigurationError(`${place}: There is no table ${wanted}${hint}`);
}
