import type { Reader } from '../adapters/aws/deployment.ts';
import { ConfigurationError } from '../base/errors.ts';
import { inReadingOrder } from '../base/reading-order.ts';
import { fullName, type TableName } from '../core/tables/table.ts';
import type { Route } from './routes.ts';

/** One target of a job, with the tables that it writes and the other jobs' tables that it reads. */
export interface TableUser extends Omit<Route, 'rule'> {
  scope: string;
  writes: TableName[];
  reads: TableName[];
}

/** Another job's table, and the scope whose ledger says which version of it may be read. */
export interface ReadTable extends TableName {
  scope: string;
}

/** Links the targets of an environment by their tables. `where` names the environment in a message. */
export function linkByTables(users: TableUser[], where: string) {
  const writers = new Map(users.flatMap((user) => user.writes.map((table) => [fullName(table), user])));

  function writerOf(table: TableName, { job, target }: TableUser): TableUser {
    const writer = writers.get(fullName(table));
    if (writer) return writer;
    throw new ConfigurationError(
      `${where}.jobs.${job}: ${target} reads the table ${fullName(table)}, which no job of this environment writes. ` +
        'Add that job, or say under "table" where the table is.',
    );
  }

  const { cycle } = inReadingOrder(users, (user) => user.reads.map((table) => writerOf(table, user)));
  if (cycle) {
    const names = [...cycle, ...cycle.slice(0, 1)].map(({ target }) => target);
    throw new ConfigurationError(
      `${where}.jobs.${cycle[0]?.job}: These would start each other for ever: ${names.join(' reads a table of ')}.`,
    );
  }

  return {
    tablesReadBy: (job: string): ReadTable[] =>
      users
        .filter((user) => user.job === job)
        .flatMap((user) => user.reads.map((table) => ({ ...table, scope: writerOf(table, user).scope }))),

    readersOf: (jobs: string[]): Reader[] =>
      users.flatMap((user) => {
        const { job, target, folder } = user;
        const tables = user.reads.filter((table) => jobs.includes(writerOf(table, user).job)).map(fullName);
        return tables.length > 0 ? { job, target, folder, tables } : [];
      }),
  };
}
