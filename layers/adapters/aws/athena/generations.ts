import type { TableInput } from '@aws-sdk/client-glue';
import { checksumOf } from '../../../base/checksum.ts';
import { MillraceError, PermanentError } from '../../../base/errors.ts';
import { putJson, requireJson } from '../../../core/ports/json-objects.ts';
import { type ObjectStore, requireObject } from '../../../core/ports/object-store.ts';
import type { TableName } from '../../../core/tables/table.ts';
import { fullName, retentionStart, VERSION_RETENTION_DAYS } from '../../../core/tables/table.ts';
import type { GlueCatalog } from './glue-catalog.ts';
import { type Metadata, parseMetadata } from './iceberg-metadata.ts';
import { folderOf } from './layout.ts';

interface Former {
  entry: TableInput;
  location: string;
  replacedAt: number;
}

const isSameFolder = (a: string, b: string) => a.replace(/\/$/, '') === b.replace(/\/$/, '');

/**
 * Iceberg cannot turn a BIGINT into a DOUBLE, and Athena cannot change columns and rows in one commit. So a table whose
 * columns change is written anew beside itself, as a new *generation*, and its Glue entry is then pointed at that. An
 * Iceberg commit is just such a change of pointer, so readers see one or the other. Former generations are kept for
 * restores.
 */
export class Generations {
  readonly #catalog: GlueCatalog;
  readonly #store: ObjectStore;
  readonly #database: string;
  readonly #table: TableName;

  constructor(catalog: GlueCatalog, store: ObjectStore, database: string, table: TableName) {
    this.#catalog = catalog;
    this.#store = store;
    this.#database = database;
    this.#table = table;
  }

  locationOf(generation: string): string {
    return `${this.#store.location}${folderOf(this.#table)}${generation}/`;
  }

  /** Undefined if the table does not exist. */
  async present(): Promise<Metadata | undefined> {
    const found = await this.#catalog.find(this.#database, this.#table.name);
    return found && this.#metadataOf(found.entry);
  }

  /** Makes another table's contents this one's. */
  async adopt(database: string, name: string): Promise<void> {
    await this.#pointAt(await this.#entryOf(database, name));
  }

  /** Makes another table's contents a former generation of this one. */
  async adoptAsFormer(database: string, name: string): Promise<void> {
    await this.#keepAsFormer(await this.#entryOf(database, name));
  }

  /** The present or a former generation, by its location. */
  async at(location: string): Promise<Metadata | undefined> {
    const present = await this.present();
    if (present && isSameFolder(present.location, location)) return present;
    const former = (await this.#formers()).find((each) => isSameFolder(each.location, location));
    return former && this.#metadataOf(former.entry);
  }

  /**
   * The keys of all that lies outside the generations of these snapshots. The entries of former generations come first,
   * as they must not outlast their files. The present generation always keeps its metadata.
   */
  async filesBeyond(snapshots: string[]): Promise<string[]> {
    const folderAt = (location: string) => this.#keyOf(location).replace(/\/?$/, '/');
    const present = await this.present();
    const spared = [`${folderOf(this.#table)}writing/`, ...(present ? [`${folderAt(present.location)}metadata/`] : [])];
    for (const snapshot of snapshots) {
      const { location } = (await this.holding(snapshot))?.metadata ?? {};
      if (!location) throw new MillraceError(`${fullName(this.#table)} has lost its version ${snapshot}.`);
      spared.push(folderAt(location), this.#formerKey(location));
    }
    const keys = (await this.#store.list(folderOf(this.#table))).filter(
      (key) => !spared.some((start) => key.startsWith(start)),
    );
    const isEntry = (key: string) => key.startsWith(`${folderOf(this.#table)}former/`);
    return keys.sort((a, b) => Number(isEntry(b)) - Number(isEntry(a)));
  }

  /** The generation that holds a snapshot. It has an `entry` unless it is the present one. */
  async holding(snapshot: string): Promise<{ metadata: Metadata; entry?: TableInput } | undefined> {
    const holds = ({ snapshots }: Metadata) => snapshots.some(({ id }) => id === snapshot);
    const present = await this.present();
    if (present && holds(present)) return { metadata: present };
    for (const { entry } of await this.#formers()) {
      const metadata = await this.#metadataOf(entry);
      if (holds(metadata)) return { metadata, entry };
    }
    return undefined;
  }

  /** Makes the generation that holds a snapshot the present one. */
  async returnTo(snapshot: string): Promise<Metadata> {
    const found = await this.holding(snapshot);
    if (found?.entry) await this.#pointAt(found.entry);
    if (found) return found.metadata;
    throw new PermanentError(
      `${fullName(this.#table)} has no version ${snapshot}. They are kept ${VERSION_RETENTION_DAYS} days.`,
    );
  }

  async expire(): Promise<void> {
    for (const { location, replacedAt } of await this.#formers()) {
      if (replacedAt > retentionStart()) continue;
      await this.#store.removeFolder(this.#keyOf(location).replace(/\/?$/, '/'));
      await this.#store.remove([this.#formerKey(location)]);
    }
  }

  async #pointAt(next: TableInput): Promise<void> {
    const found = await this.#catalog.find(this.#database, this.#table.name);
    if (found) await this.#keepAsFormer(found.entry);
    await this.#catalog.put(this.#database, this.#table.name, next, found);
  }

  async #keepAsFormer(entry: TableInput): Promise<void> {
    const { location } = await this.#metadataOf(entry);
    await putJson(this.#store, this.#formerKey(location), { entry, location, replacedAt: Date.now() } satisfies Former);
  }

  async #entryOf(database: string, name: string): Promise<TableInput> {
    const found = await this.#catalog.find(database, name);
    if (!found) throw new MillraceError(`The table ${database}.${name} has gone.`);
    return found.entry;
  }

  /** Less the present one, if the table has returned to it: its entry here is out of date. */
  async #formers(): Promise<Former[]> {
    const keys = await this.#store.list(`${folderOf(this.#table)}former/`);
    const present = await this.present();
    const formers = await Promise.all(keys.map((key) => requireJson<Former>(this.#store, key)));
    return formers.filter(({ location }) => location !== present?.location);
  }

  async #metadataOf({ Parameters }: TableInput): Promise<Metadata> {
    return parseMetadata(String(await requireObject(this.#store, this.#keyOf(Parameters?.metadata_location ?? ''))));
  }

  #keyOf(location: string): string {
    if (location.startsWith(this.#store.location + folderOf(this.#table)))
      return location.slice(this.#store.location.length);
    throw new PermanentError(`The table ${this.#database}.${this.#table.name} was not made by this environment.`);
  }

  #formerKey(location: string): string {
    return `${folderOf(this.#table)}former/${checksumOf(location).slice(0, 16)}.json`;
  }
}
