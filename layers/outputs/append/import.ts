import { ORIGIN, RUN_ID } from '../../core/tables/origin.ts';
import { type Run, remember } from '../../core/workflow/run.ts';
import { stagedOldRows } from '../../inference/old-table/infer-columns.ts';
import { readTable } from '../../intake/read/read-table.ts';
import type { SourceColumn } from '../../intake/source.ts';
import type { JobInput, JobSettings } from '../../intake/steps/job-input.ts';
import { importOf, oldTable } from '../../intake/steps/plan-import.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, type Column, name, sql } from '../../sql/index.ts';
import type { Output, Writer } from '../output.ts';
import type { AppendedTable } from './erasure.ts';
import { suppressRecords } from './erasure.ts';
import { findReplaced, removeReplaced, storedRows } from './replacement.ts';

/** How an old job's table is taken over. */
export interface ImportRule {
  /** The columns that the old table must have. */
  needs?: string[];
  /** A row is skipped if the table has its value in this column already. */
  identity?: string;
  /** The columns that the old job did not have, so that nobody misses them. */
  lacks?: string[];
}

/** The id under which the ledger says that rows were imported into a table. */
const importedId = (table: string) => `imported ${table}`;

export const wasImported = async ({ history }: Run, table: string) =>
  (await history.lookUp([importedId(table)])).has(importedId(table));

/** An import adds the old table's rows as they are, in place of those that the same path gave before. */
export function importOfAppends<Settings extends JobSettings>(
  rules: (ImportRule & AppendedTable)[],
): Output<Settings>['importing'] {
  function ruleFor(name: string) {
    const rule = rules.find(({ table }) => table.name === name);
    if (!rule) throw new TypeError(`The job has no table ${name}.`);
    const read = rule.table.columns.filter((column) => column !== RUN_ID && column !== ORIGIN);
    return { ...rule, read, staged: stagedOldRows(read, { hasOrigin: true }) };
  }
  const ruleOf = ({ request }: Run) => ruleFor(importOf(request).table);

  const old = oldTable<Settings>((_, table) => {
    const { read, needs = [], identity } = ruleFor(table);
    const asSource = ({ name, type }: Column, n: number): SourceColumn => ({
      name,
      type: typeof type === 'string' ? type : 'text',
      alias: stagedName(n),
      optional: !needs.includes(name),
      required: needs.includes(name),
      notNull: name === identity,
    });
    return { columns: read.map(asSource), ignored: [RUN_ID.name] };
  });

  const input: JobInput<Settings> = {
    ...old.files,
    stage: async (run, chunk) => ({
      into: ruleOf(run).staged,
      rows: await readTable(run, chunk, old.source(run.settings, run.request)),
      counters: Object.fromEntries(
        ruleOf(run).read.map((column, n) => [column.name, sql`${name(stagedName(n))} IS NOT NULL`]),
      ),
    }),
    async validateAgainstTables(run) {
      const { table, read, identity, staged } = ruleOf(run);
      const given = name(stagedName(read.findIndex((column) => column.name === identity)));
      const isStored = identity
        ? sql`${given} IN (SELECT ${name(identity)} FROM (${(await storedRows(run, table.name)).kept}) AS kept)`
        : false;
      return sql`
        SELECT record_no, reject_reason FROM ${await run.staged(staged)} AS staged
        WHERE reject_reason IS NOT NULL OR ${isStored}`;
    },
    async review(run, filled) {
      const { table, read, lacks = [] } = ruleOf(run);
      const empty = read.map(({ name }) => name).filter((name) => !lacks.includes(name) && !filled[name]);
      if (empty.length > 0 && (await inputOf(run).count()).read > 0)
        run.stats.warnings.push(`No row of the old table has ${empty.join(' or ')}.`);
      remember(run, importedId(table.name), undefined);
    },
  };

  const add: Writer<Settings> = {
    steps: { afterRead: [findReplaced((run) => [ruleOf(run).table])] },
    suppress: (run, staging) =>
      suppressRecords(run, staging, rules, (column) => {
        const position = ruleOf(run).read.findIndex(({ name }) => name === column);
        return position < 0 ? undefined : stagedName(position);
      }),
    async write(run, { writer, accepted }) {
      const { table, read, staged } = ruleOf(run);
      await removeReplaced(run, writer, table);
      const rows = sql`
        SELECT ${aliased(read.map((column, n) => [column.name, name(stagedName(n))]))}, millrace_file
        FROM ${await inputOf(run).accepted(staged)} AS accepted`;
      await writer.append(table, rows, accepted);
    },
  };
  return { tables: () => rules.map(({ table }) => table), input, outputs: [add] };
}
