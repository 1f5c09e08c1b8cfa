const COLUMNS = [
  { name: 'k', type: 'int' },
  { name: 'j', type: 'int' },
  { name: 'run_id', type: 'text' },
];

const queryOf = (rows) =>
  [
    'SELECT NULL::int AS k, NULL::int AS j, NULL::varchar AS run_id WHERE false',
    ...rows.map(([k, j, runId]) => `SELECT ${k}, ${j}, '${runId}'`),
  ].join(' UNION ALL ');

/** Builds the `script` that gives a DuckDB file a table as formats 1 and 2 kept it, and the rows of its `versions`. */
export class OldWarehouse {
  versions = [];
  #statements = [];
  #generation = 0;

  constructor(id) {
    this.id = id;
    this.replace([]);
  }

  get script() {
    const schema = this.id.includes('.') ? this.id.split('.')[0] : 'main';
    return `
      CREATE SCHEMA IF NOT EXISTS millrace; CREATE SCHEMA IF NOT EXISTS ${schema};
      CREATE TABLE IF NOT EXISTS millrace.versions (
        table_name varchar, version bigint, generation bigint, details varchar, committed_at timestamp);
      ${this.#statements.join(';')};
      CREATE VIEW ${this.id} AS FROM millrace."${this.id}@${this.#generation}"`;
  }

  replace(keys) {
    this.#generation = this.versions.length;
    return this.#commit(this.#rowsOf(keys), {});
  }

  append(keys) {
    return this.#commit([...this.versions.at(-1), ...this.#rowsOf(keys)], {
      appendedRunId: `run${this.versions.length}`,
    });
  }

  upsert(keys, upsertKey = ['k']) {
    const added = this.#rowsOf(keys);
    const isHit = (row) => added.some((other) => upsertKey.every((_, n) => other[n] === row[n]));
    this.#undo(`
      SELECT true AS millrace_displaced, * FROM (${queryOf(this.versions.at(-1).filter(isHit))})
      UNION ALL BY NAME SELECT false AS millrace_displaced, ${upsertKey} FROM (${queryOf(added)})`);
    return this.#commit([...this.versions.at(-1).filter((row) => !isHit(row)), ...added], { upsertKey });
  }

  upsertByBoth(keys) {
    return this.upsert(keys, ['k', 'j']);
  }

  remove(keys) {
    this.#undo(queryOf(this.versions.at(-1).filter(([k]) => keys.includes(k))));
    return this.#commit(
      this.versions.at(-1).filter(([k]) => !keys.includes(k)),
      { isRemoval: true },
    );
  }

  #rowsOf(keys) {
    return keys.map((k) => [k, this.versions.length % 2, `run${this.versions.length}`]);
  }

  #undo(query) {
    this.#statements.push(`CREATE TABLE millrace."${this.id}@${this.versions.length} undo" AS ${query}`);
  }

  #commit(rows, change) {
    const [version, generation] = [this.versions.length, this.#generation];
    const details = JSON.stringify({ version, generation, columns: COLUMNS, ...change });
    this.#statements.push(
      `CREATE OR REPLACE TABLE millrace."${this.id}@${generation}" AS ${queryOf(rows)}`,
      `INSERT INTO millrace.versions VALUES ('${this.id}', ${version}, ${generation}, '${details}', now())`,
    );
    this.versions.push(rows.toSorted());
    return this;
  }
}
