import { randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { checksumOf } from '../base/checksum.ts';
import { awaitAll } from '../base/concurrency.ts';
import { sumOf } from '../base/groups.ts';
import { writeParquet } from '../duckdb/files.ts';
import { type Column, noRows, type Sql, sql } from '../sql/index.ts';
import { type Add, decodedPath } from './actions.ts';
import type { Scan } from './data-files.ts';
import { scanFiles, storedValues, type WrittenFile, writeDataFiles } from './data-files.ts';
import { deletedRows, positionsTable, vectorOf, vectorPath } from './deletion-vectors.ts';
import { type CommitInfo, type DeltaTable, liveRowsIn, pathsOf, type Snapshot } from './delta-table.ts';
import type { Contents } from './replay.ts';
import type { DeltaColumn } from './schema.ts';
import { columnsOf } from './schema.ts';
import { withColumns } from './write-schema.ts';

/** Each file is tagged with this, so that it is known without opening it whether it has the present columns. */
const tagOf = (columns: DeltaColumn[]) =>
  checksumOf(columns.map(({ physicalName, physicalType }) => [physicalName, physicalType])).slice(0, 16);

/**
 * The next version of a table. It can be changed and read any number of times, and nobody else sees that until it is
 * committed. Its new files wait in the scratch folder.
 */
export class Draft {
  readonly table: DeltaTable;
  readonly base?: Snapshot;
  #contents: Contents;
  /** From a path in the table to where that file is until the commit. */
  readonly #waiting = new Map<string, string>();
  #rows?: { of: Contents; query: Promise<Sql> };

  /** Without a `base` the table is new, and must be given columns first. */
  constructor(table: DeltaTable, base?: Snapshot, name?: string) {
    this.table = table;
    this.base = base;
    this.#contents = base ?? { metaData: { id: randomUUID(), name, createdTime: Date.now() }, columns: [], files: [] };
  }

  get contents(): Contents {
    return this.#contents;
  }

  get columns(): Column[] {
    return this.#contents.columns.map(({ name, type }) => ({ name, type }));
  }

  get rowCount(): number {
    return sumOf(this.#contents.files, liveRowsIn);
  }

  /** A query of all rows, as they are now. */
  rows(): Promise<Sql> {
    if (this.#rows?.of !== this.#contents) this.#rows = { of: this.#contents, query: this.scan(this.#contents.files) };
    return this.#rows.query;
  }

  /** A query of the live rows of some of the files. See `scanFiles`. */
  async scan(files: Add[], options: Pick<Scan, 'choose' | 'withPlaces'> = {}): Promise<Sql> {
    const { columns } = this.#contents;
    if (files.length === 0) return sql`FROM ${noRows(columns)}`;
    const positions = await Promise.all(files.map((file) => this.#deletedFrom(file)));
    const hasDeleted = positions.some(({ length }) => length > 0);
    const tag = tagOf(columns);
    return scanFiles({
      paths: files.map(({ path }) => this.#localPath(decodedPath(path))),
      columns,
      template: files.every(({ tags }) => tags?.columns === tag) ? undefined : await this.#emptyFile(),
      deleted: hasDeleted ? await positionsTable(this.table.reader.scratch, positions) : undefined,
      ...options,
    });
  }

  /** The contents with other columns, which the given files must fit. It changes nothing. */
  withColumns(columns: Column[], files: Add[]): Contents {
    const metaData = withColumns(this.#contents.metaData, columns);
    return { metaData, columns: columnsOf(metaData, metaData.schemaString), files };
  }

  /** Takes other contents, whose files are the table's or have been written by this draft. */
  set(contents: Contents): void {
    this.#contents = contents;
  }

  /** Takes some files out and puts others in. */
  swap(removed: Add[], added: Add[]): void {
    if (removed.length + added.length === 0) return;
    const gone = new Set(removed);
    this.set({ ...this.#contents, files: [...this.#contents.files.filter((file) => !gone.has(file)), ...added] });
  }

  /** Writes a query's rows as files that fit the contents. They are not in the table until they are put in. */
  async write(query: Sql, { metaData, columns } = this.#contents): Promise<Add[]> {
    return this.take(await writeDataFiles(this.table.reader, query, columns, metaData.schemaString), columns);
  }

  /** Names files that have been written with these columns. The commit moves those that are then in the table. */
  take(written: WrittenFile[], columns: DeltaColumn[]): Add[] {
    const tags = { columns: tagOf(columns) };
    const id = randomUUID();
    const modificationTime = Date.now();
    return written
      .filter(({ rows }) => rows > 0)
      .map(({ path: source, rows, size }, n) => {
        const path = `part-${String(n).padStart(5, '0')}-${id}.snappy.parquet`;
        this.#waiting.set(path, source);
        // Minima and maxima would put personal values into the log.
        return { path, size, modificationTime, partitionValues: {}, tags, stats: JSON.stringify({ numRecords: rows }) };
      });
  }

  /** The file with more of its rows marked as deleted. */
  async withDeleted(file: Add, positions: number[]): Promise<Add> {
    const all = Uint32Array.from([...(await this.#deletedFrom(file)), ...positions]);
    const { vector, file: bytes } = await vectorOf(all);
    const source = this.table.reader.scratch.file('bin');
    await writeFile(source, bytes);
    this.#waiting.set(`${vectorPath(vector)}`, source);
    return { ...file, deletionVector: vector };
  }

  /** Moves the new files into the table's folder. That changes no version, so a failure up to here leaves no trace. */
  async moveFilesIn(): Promise<void> {
    const { folder, prefix } = this.table;
    const moving = this.#contents.files.flatMap(pathsOf).map(async (path) => {
      const source = this.#waiting.get(path);
      this.#waiting.delete(path);
      if (source) await folder.moveIn(prefix + path, source);
    });
    this.#rows = undefined;
    await awaitAll(moving);
  }

  /** `base` is for a caller that commits several versions from one draft. */
  async commit(info: CommitInfo, base = this.base): Promise<Snapshot> {
    await this.moveFilesIn();
    return this.table.commit(base, this.#contents, info);
  }

  async #emptyFile(): Promise<string> {
    const { engine, scratch } = this.table.reader;
    const { columns } = this.#contents;
    const path = scratch.file('parquet');
    await engine.run(writeParquet(sql`SELECT ${storedValues(columns)} FROM ${noRows(columns)}`, path));
    return path;
  }

  async #deletedFrom(file: Add): Promise<Uint32Array> {
    if (!file.deletionVector) return new Uint32Array();
    const [, path = ''] = pathsOf(file);
    return deletedRows(file.deletionVector, async ({ start, end }) =>
      (await readFile(this.#localPath(path))).subarray(start, end),
    );
  }

  #localPath(path: string): string {
    return this.#waiting.get(path) ?? this.table.localPath(path);
  }
}
