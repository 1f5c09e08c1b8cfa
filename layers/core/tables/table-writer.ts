import { PermanentError } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import { sameColumns } from '../../sql/columns.ts';
import { type Sql, sql } from '../../sql/index.ts';
import { countIn, type Warehouse } from '../ports/warehouse.ts';
import { addColumns, padded } from './add-columns.ts';
import { conversions } from './evolution.ts';
import { rowsOfRun, withoutNullKeys } from './shared-sql.ts';
import { fullName, type Table } from './table.ts';
import { Tally } from './tally.ts';

/** For rows that follow from others which are counted, such as a history from its log. */
export const DERIVED = 'derived';

/**
 * How many rows a write must put in, worked out from what was counted while staging and not from the write's own query.
 * `leftOut` counts those of the `given` rows that the query drops on purpose. It is called only if rows are missing.
 */
export type Expected = number | { given: number; leftOut(): Promise<number> };

/** The rows of an upsert. `replaced` lists the keys whose stored rows go, if those are more than the keys of `rows`. */
export interface Upsert {
  rows: Sql;
  key: string[];
  replaced?: Sql;
  /** For the run's record: how many stored rows go because their keys are left without any. */
  deleted?: number;
}

/**
 * How a commit writes its run's tables. A table is given the columns that it lacks before rows are added to it. A write
 * that puts in another number of rows than expected throws a `PermanentError`, so that the commit is undone.
 */
export class TableWriter {
  readonly tally = new Tally();
  readonly #warehouse: Warehouse;
  readonly #owned: string[];
  readonly #runId: string;
  /** By table: the number of rows that the appends so far have added, once the last of them has ended. */
  readonly #appended = new Map<string, Promise<number>>();

  constructor(warehouse: Warehouse, run: { id: string; tables: Table[] }) {
    this.#warehouse = warehouse;
    this.#owned = run.tables.map(fullName);
    this.#runId = run.id;
  }

  /** Adds the rows once, marked in the table's `run_id` column, and returns their number. */
  async append(table: Table, rows: Sql, expected: Expected | typeof DERIVED): Promise<number> {
    if (expected === 0) return 0;
    const earlier = this.#appended.get(fullName(table)) ?? Promise.resolve(0);
    const written = earlier.then((count) => this.#append(table, rows, expected, count));
    // On a retry, derived rows could not be told from those of a later append.
    const total = written.then(async (count) => (expected === DERIVED ? Number.NaN : (await earlier) + count));
    total.catch(() => undefined);
    this.#appended.set(fullName(table), total);
    return written;
  }

  async #append(table: Table, rows: Sql, expected: Expected | typeof DERIVED, earlier: number): Promise<number> {
    if (Number.isNaN(earlier)) throw new PermanentError(`Derived rows must be the last to go into ${fullName(table)}.`);
    const warehouse = this.#warehouse;
    await addColumns(warehouse, this.#own(table));
    let written = await warehouse.append(table, rows, earlier);
    if (expected !== DERIVED) {
      // If an earlier attempt has made this append, it may have made later ones too.
      written ??= Math.min(
        (await countIn(warehouse, rowsOfRun(warehouse.table(table), this.#runId))) - earlier,
        await exactly(expected),
      );
      await checkCount(table, written, expected);
    }
    this.tally.add(table, written);
    return written ?? 0;
  }

  /** Gives the table the declared columns and the rows of the queries, whatever it had, and gives their number. */
  async replace(table: Table, queries: Sql[], expected: Expected): Promise<number>;
  async replace(table: Table, queries: Sql[], expected: Expected | typeof DERIVED): Promise<number | undefined>;
  async replace(table: Table, queries: Sql[], expected: Expected | typeof DERIVED): Promise<number | undefined> {
    const warehouse = this.#warehouse;
    const reported = await warehouse.replace(this.#own(table), ...queries);
    const written = await this.#checked(
      table,
      reported,
      expected,
      async () => sql`SELECT * FROM ${warehouse.table(table)}`,
    );
    this.tally.add(table, written);
    return written;
  }

  /** Adds rows once to a table that has no `run_id`, and that had `rowsBefore` rows before the run. */
  async appendAfter(table: Table, rows: Sql, expected: number, rowsBefore: number): Promise<void> {
    const warehouse = this.#warehouse;
    const reported = await warehouse.appendAfter(this.#own(table), rows, rowsBefore);
    // If an earlier attempt has added the rows, the table's size must show that.
    const written = reported ?? (await countIn(warehouse, sql`SELECT * FROM ${warehouse.table(table)}`)) - rowsBefore;
    await checkCount(table, written, expected);
    this.tally.add(table, written);
  }

  /** Gives a table more columns or fields, with null in the rows that it has. */
  async widen(table: Table): Promise<void> {
    const warehouse = this.#warehouse;
    const stored = await warehouse.columnsOf(this.#own(table));
    if (!stored || sameColumns(stored, table.columns) || (await warehouse.addColumnsInPlace(table))) return;
    await warehouse.replace(table, sql`SELECT ${conversions(stored, table.columns)} FROM ${warehouse.table(table)}`);
  }

  /** Replaces all stored rows of each key. */
  async upsert(
    table: Table,
    { rows, key, replaced, deleted }: Upsert,
    expected: Expected | typeof DERIVED,
  ): Promise<void> {
    const warehouse = this.#warehouse;
    // Filling a new table is much quicker.
    if ((await warehouse.version(table)) === null)
      return void (await this.replace(table, [withoutNullKeys(rows, key)], expected));

    const fitted = await addColumns(warehouse, this.#own(table));
    const reported = await warehouse.upsert(fitted, padded(rows, table.columns, fitted.columns), key, replaced);
    const ofKeys = () => warehouse.rowsOfKeys(table, key, replaced ?? rows);
    this.tally.add(table, await this.#checked(table, reported, expected, ofKeys), { deleted });
  }

  /** Takes out the rows that meet a condition, which no row that this run adds may meet. */
  async remove(table: Table, condition: Sql): Promise<void> {
    await this.#warehouse.remove(await addColumns(this.#warehouse, this.#own(table)), condition);
    this.tally.add(table, 0);
  }

  /** Spares a later write the copying of all rows, if the table only gains columns or fields and can do so in place. */
  async tryAddingColumns(table: Table): Promise<void> {
    const stored = await this.#warehouse.columnsOf(table);
    if (stored && !sameColumns(stored, table.columns)) await this.#warehouse.addColumnsInPlace(this.#own(table));
  }

  /** The number of rows that a write put in. If the warehouse has not reported it, `written` gives them to count. */
  async #checked(
    table: Table,
    reported: number | undefined,
    expected: Expected | typeof DERIVED,
    written: () => Promise<Sql>,
  ) {
    if (expected === DERIVED) return reported;
    const count = reported ?? (await countIn(this.#warehouse, await written()));
    await checkCount(table, count, expected);
    return count;
  }

  #own(table: Table): Table {
    if (this.#owned.includes(fullName(table))) return table;
    throw new PermanentError(`The job writes ${fullName(table)}, but does not list it among its tables.`);
  }
}

const exactly = async (expected: Expected) =>
  typeof expected === 'number' ? expected : expected.given - (await expected.leftOut());

async function checkCount(table: Table, written: number, expected: Expected): Promise<void> {
  const wanted = typeof expected !== 'number' && written >= expected.given ? expected.given : await exactly(expected);
  if (written === wanted) return;
  throw new PermanentError(
    `${fullName(table)} got ${counted(written, 'row')} instead of ${wanted}. ` +
      'This is a fault in Millrace: please report it.',
  );
}
