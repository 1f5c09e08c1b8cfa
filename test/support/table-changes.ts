import fc from 'fast-check';
import { openLocalRuntime } from '../../layers/adapters/local/local-runtime.ts';
import { aliased, cast, join, noRows, sql, typeName, unionAll, verbatim } from '../../layers/sql/index.ts';

/* Random changes to a table of a laptop's warehouse, and a plain model of the rows that it should then have. */

/** For each type, values as DuckDB's SQL and as the model holds them. A timestamp is its microseconds. */
const SCALARS = {
  text: [
    ["''", ''],
    ["'it''s \"é\" \\ 𝄞'", 'it\'s "é" \\ 𝄞'],
    ["'a' || chr(10) || chr(0)", 'a\n\0'],
  ],
  boolean: [
    ['true', 'true'],
    ['false', 'false'],
  ],
  int: [
    ['-2147483648', '-2147483648'],
    ['7', '7'],
  ],
  bigint: [
    ['9223372036854775807', '9223372036854775807'],
    ['-1', '-1'],
  ],
  float: [
    ['0.5', '0.5'],
    ["'-inf'", '-inf'],
  ],
  double: [
    ["'0.30000000000000004'", '0.30000000000000004'],
    ["'nan'", 'nan'],
    ["'-0.0'", '-0.0'],
  ],
  binary: [
    ["unhex('00ff')", '00ff'],
    ["unhex('')", ''],
  ],
  'decimal(5,2)': [
    ["'-999.99'", '-999.99'],
    ["'0'", '0.00'],
  ],
  'decimal(15,2)': [["'9999999999999.99'", '9999999999999.99']],
  'decimal(20,0)': [["'-99999999999999999999'", '-99999999999999999999']],
  'decimal(38,10)': [["'9999999999999999999999999999.9999999999'", '9999999999999999999999999999.9999999999']],
  date: [
    ["'0001-01-01'", '0001-01-01'],
    ["'9999-12-31'", '9999-12-31'],
    ["'2026-02-28'", '2026-02-28'],
  ],
  timestamp: [
    ["'1970-01-01 00:00:01.000001'", '1000001'],
    ["'1500-01-01'", String(BigInt(Date.parse('1500-01-01T00:00:00Z')) * 1000n)],
    ["'9999-12-31 23:59:59.999999'", '253402300799999999'],
  ],
};

export const ALLOWED_NAMES = [
  'from',
  'a.b',
  'ünï',
  '"q\'',
  '`tick`',
  '1st',
  'filename',
  'file_row_number',
  'c0',
  '%2F',
];
export const FORBIDDEN_NAMES = ['two words', 'a,b;c', '(x)={y}', 'line\nbreak'];

const struct = (...fields) => ({ kind: 'struct', fields: fields.map(([name, type]) => ({ name, type })) });

/** Every scalar, and each kind of nesting. */
const typesWith = (name) => [
  ...Object.keys(SCALARS),
  { kind: 'array', element: 'timestamp' },
  { kind: 'array', element: struct([name, 'date'], ['at', 'timestamp']) },
  { kind: 'map', key: 'text', value: struct([name, 'decimal(15,2)']) },
  struct([name, { kind: 'array', element: 'text' }], ['inner', struct(['n', 'int'])]),
];

/** The ids from here on stand for the many rows that make a table large. They have no other values. */
export const FIRST_FILLER = 1000;

/** `filler` is the number of such rows that the table starts with. */
export class TableChanges {
  #runs = 0;
  /** The model at each version that the table has had. */
  #history = [];

  constructor(home, { seed, names, filler = 0 }) {
    const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 50_000 });
    Object.assign(this, { home, names, filler, roll: (sides) => dice.pop() % sides });
    const columns = typesWith(ALLOWED_NAMES[0]).map((type, n) => ({ name: `${ALLOWED_NAMES[n] ?? `v${n}`}`, type }));
    this.model = { columns: [{ name: 'id', type: 'int' }, { name: 'run_id', type: 'text' }, ...columns], rows: [] };
  }

  get table() {
    return { schema: 's', name: 't', columns: this.model.columns };
  }

  /** The rows that are not filler, and the count and the sum of the ids of those that are. */
  get expected() {
    const { columns, rows, removedFiller = [] } = this.model;
    const ids = [this.filler - removedFiller.length, (this.filler * (2 * FIRST_FILLER + this.filler - 1)) / 2];
    ids[1] -= removedFiller.reduce((sum, id) => sum + id, 0);
    return {
      types: columns.map(({ name, type }) => [name, type]),
      rows: rows.map((row) => JSON.stringify(columns.map(({ name, type }) => plain(row[name]?.value, type)))).sort(),
      filler: ids,
    };
  }

  /** The model's rows, as a query. */
  queryOf(rows = this.model.rows) {
    const { columns } = this.model;
    const select = (row) =>
      sql`SELECT ${aliased(columns.map(({ name, type }) => [name, cast(row[name]?.sql ?? null, type)]))}`;
    return unionAll([sql`FROM ${noRows(columns)}`, ...rows.map(select)]);
  }

  /** Makes the next change, as a process of its own would, and returns its name. */
  async next() {
    const kinds = [
      'append',
      'append',
      'upsert',
      'upsert',
      'remove',
      'addColumn',
      'addField',
      'rollBack',
      'compact',
      'batch',
    ];
    if (!this.filler) kinds.push('replace');
    const kind = this.#runs++ === 0 ? 'load' : kinds[this.roll(kinds.length)];
    await this.inStep(async (warehouse) => {
      await this[kind](warehouse);
      this.#history.push({ version: await warehouse.version(this.table), model: this.model });
    });
    return kind;
  }

  async inStep(use) {
    const runtime = await openLocalRuntime({ home: this.home, outputFolder: this.home });
    return use(runtime.openWarehouse({ job: 'j', runId: `run${this.#runs}`, step: 's' })).finally(runtime.close);
  }

  load(warehouse) {
    const rows = this.#change({ rows: this.#newRows(30) }).rows;
    const filler = sql`SELECT range AS id FROM range(${FIRST_FILLER}, ${FIRST_FILLER + this.filler})`;
    return warehouse.replace(this.table, sql`FROM (${this.queryOf(rows)}) UNION ALL BY NAME ${filler}`);
  }

  replace(warehouse) {
    return warehouse.replace(this.table, this.queryOf(this.#change({ rows: this.#newRows() }).rows));
  }

  append(warehouse) {
    const added = this.#newRows().map((row) => ({
      ...row,
      run_id: { sql: `run${this.#runs}`, value: `run${this.#runs}` },
    }));
    this.#change({ rows: [...this.model.rows, ...added] });
    return warehouse.append(this.table, sql`SELECT * EXCLUDE (run_id) FROM (${this.queryOf(added)})`);
  }

  upsert(warehouse) {
    const added = this.#newRows();
    const kept = this.model.rows.filter((row) => !added.some(({ id }) => id.value === row.id.value));
    this.#change({ rows: [...kept, ...added] });
    return warehouse.upsert(this.table, this.queryOf(added), ['id']);
  }

  remove(warehouse) {
    const ids = [0, 1, 2].map(() => this.roll(40));
    const filler = this.filler ? [0, 1, 2].map(() => FIRST_FILLER + this.roll(this.filler)) : [];
    this.#change({
      rows: this.model.rows.filter(({ id }) => !ids.includes(Number(id.value))),
      removedFiller: [...new Set([...(this.model.removedFiller ?? []), ...filler])],
    });
    return warehouse.remove(this.table, sql`id IN (${join([...ids, ...filler])})`);
  }

  addColumn(warehouse) {
    const type = this.#pick(typesWith(this.#pick(this.names)));
    return this.#widen(warehouse, [...this.model.columns, { name: this.#newName(), type }]);
  }

  addField(warehouse) {
    const field = { name: this.#newName(), type: this.#pick(Object.keys(SCALARS)) };
    const widened = (type) => {
      if (type.kind === 'array') return { ...type, element: widened(type.element) };
      return type.kind === 'struct' ? { ...type, fields: [...type.fields, field] } : type;
    };
    return this.#widen(
      warehouse,
      this.model.columns.map(({ name, type }) => ({ name, type: widened(type) })),
    );
  }

  rollBack(warehouse) {
    const { version, model } = this.#pick(this.#history);
    this.model = model;
    return warehouse.restore(this.table, version);
  }

  compact(warehouse) {
    return warehouse.maintain(this.table);
  }

  batch(warehouse) {
    return warehouse.batch(async () => {
      for (const kind of ['append', 'addColumn', 'remove', 'upsert']) await this[kind](warehouse);
    });
  }

  async #widen(warehouse, columns) {
    this.#change({ columns });
    if (!(await warehouse.addColumnsInPlace(this.table))) throw new Error('The table would be written anew.');
  }

  #change(parts) {
    this.model = { ...this.model, ...parts };
    return this.model;
  }

  #pick(choices) {
    return choices[this.roll(choices.length)];
  }

  #newName() {
    return `${this.#pick(this.names)}${this.#runs}`;
  }

  #newRows(count = this.roll(5)) {
    return Array.from({ length: count }, () => {
      const id = this.roll(40);
      const values = this.model.columns.map(({ name, type }) => [name, this.#valueOf(type)]);
      return { ...Object.fromEntries(values), id: { sql: id, value: String(id) }, run_id: undefined };
    });
  }

  /** Undefined stands for null. */
  #valueOf(type) {
    if (this.roll(5) === 0) return undefined;
    const typed = (part, partType) => cast(part?.sql ?? null, partType);
    if (typeof type === 'string') {
      const [text, value] = this.#pick(SCALARS[type]);
      return { sql: verbatim(text), value };
    }
    if (type.kind === 'struct') {
      const parts = type.fields.map((field) => [field, this.#valueOf(field.type)]);
      return {
        sql: sql`{${join(parts.map(([field, part]) => sql`${field.name}: ${typed(part, field.type)}`))}}`,
        value: Object.fromEntries(parts.map(([field, part]) => [field.name, part?.value])),
      };
    }
    const inner = type.element ?? type.value;
    const parts = Array.from({ length: this.roll(3) }, () => this.#valueOf(inner));
    const list = sql`CAST([${join(parts.map((part) => typed(part, inner)))}] AS ${typeName(inner)}[])`;
    if (type.kind === 'array') return { sql: list, value: parts.map((part) => part?.value) };
    const keys = sql`CAST([${join(parts.map((_, n) => `k${n}`))}] AS varchar[])`;
    return { sql: sql`map(${keys}, ${list})`, value: parts.map((part, n) => [`k${n}`, part?.value]) };
  }
}

/** A value with a struct as the list of its present fields. */
function plain(value, type) {
  if (value === undefined || typeof type === 'string') return value ?? null;
  if (type.kind === 'array') return value.map((item) => plain(item, type.element));
  if (type.kind === 'map') return value.map(([key, item]) => [key, plain(item, type.value)]);
  return type.fields.map((field) => plain(value[field.name], field.type));
}
