import { fullName, type TableName } from '../../core/tables/table.ts';
import { DEFAULT_SCHEMA } from '../../core/tables/table-folders.ts';
import type { DatasetStatement, FlowBody } from '../../spark-sql/syntax/statements.ts';
import type { Findings } from '../findings.ts';
import { placeInWords } from '../pipeline.ts';
import { settingFault, UNKNOWN } from './configuration.ts';
import { type Definition, type Namespace, placeAt, type Site } from './read-statements.ts';

/** A flow as it is written. */
export interface WrittenFlow {
  name: string;
  body: FlowBody;
  site: Site;
}

/** A table or a view, with all flows into it. */
export interface Dataset extends TableName, Definition<DatasetStatement> {
  /** Its full name. */
  id: string;
  flows: WrittenFlow[];
  /** It is not stored, and has no schema. */
  isTemporary: boolean;
}

/** A name as Millrace has it: without its catalog, in lower case, and with `default` as no schema. */
export function tableNameOf(parts: string[], { schema: current }: Namespace): TableName {
  const [name = '', written] = parts.toReversed().map((part) => part.toLowerCase());
  const schema = isLive(parts) ? current?.toLowerCase() : (written ?? current?.toLowerCase());
  return schema === undefined || schema === DEFAULT_SCHEMA ? { name } : { schema, name };
}

/** Older files write LIVE before the names of their own datasets. */
const isLive = (parts: string[]) => parts.length === 2 && parts[0]?.toLowerCase() === 'live';

/** A pipeline's datasets, by their names. */
export class Datasets {
  readonly #byId = new Map<string, Dataset>();
  readonly #findings: Findings;
  /** By a full name: the first catalog that it was written with. */
  readonly #catalogs = new Map<string, string>();

  /** `unparsed` are the bare names of the datasets whose statements could not be read. */
  constructor(definitions: Definition[], unparsed: Set<string>, findings: Findings) {
    this.#findings = findings;
    for (const { statement, site } of definitions) if (statement.kind === 'dataset') this.#define({ statement, site });
    for (const { statement, site } of definitions) {
      if (statement.kind !== 'flow') continue;
      const { name, target, flow: body } = statement;
      const table = tableNameOf(target, site);
      const dataset = this.find(target, site);
      if (dataset) this.#addFlow(dataset, name, body, site);
      else if (!unparsed.has(table.name))
        findings.need('definition', `the streaming table ${fullName(table)}`, site, 'A flow writes it, so create it.');
    }
  }

  get all(): Dataset[] {
    return [...this.#byId.values()];
  }

  /** The dataset that a name means at a place, if it is the pipeline's own. */
  find(parts: string[], site: Site): Dataset | undefined {
    const table = tableNameOf(parts, site);
    const isBare = parts.length === 1 || isLive(parts);
    const view = isBare ? this.#byId.get(table.name) : undefined;
    if (view?.isTemporary) return view;
    this.#noteCatalog(parts, site);
    const dataset = this.#byId.get(fullName(table));
    if (dataset) return dataset.isTemporary ? undefined : dataset;
    const [only, second] = isLive(parts) ? this.all.filter(({ name }) => name === table.name) : [];
    return second ? undefined : only;
  }

  #noteCatalog(parts: string[], site: Site): void {
    const catalog = (parts.at(-3) ?? site.catalog)?.toLowerCase();
    if (!catalog || catalog.includes(UNKNOWN)) return;
    const id = fullName(tableNameOf(parts, site));
    const other = this.#catalogs.get(id) ?? catalog;
    this.#catalogs.set(id, other);
    if (other !== catalog)
      this.#findings.refuse(
        site,
        `${other}.${id} and ${catalog}.${id} would be the same table, as catalogs are dropped`,
      );
  }

  #define({ statement, site }: Definition<DatasetStatement>): void {
    const isTemporary = statement.form === 'temporary view';
    const table = isTemporary ? { name: tableNameOf(statement.name, site).name } : tableNameOf(statement.name, site);
    const id = fullName(table);
    const first = this.#byId.get(id);
    if (first) {
      const why =
        first.statement.name.join() === statement.name.join() ? '' : ' Catalogs and letter case make no difference.';
      this.#findings.refuse(site, `${id} is defined twice: here and in ${placeInWords(first.site)}.${why}`);
      return;
    }
    if (statement.name.length > 3 || /\./.test(`${table.schema}${table.name}`))
      this.#findings.refuse(site, `${statement.name.join('.')} has too many parts for a name`);
    if (!isTemporary) this.#noteCatalog(statement.name, site);
    for (const { key, value, at } of statement.properties) {
      const fault = settingFault(key, value) ?? (key.startsWith('spark.sql.ansi') && `Give ${key} with SET`);
      if (fault) this.#findings.refuse(placeAt(site, at), `In ${id}: ${fault}`);
    }
    const flows = statement.flow ? [{ name: table.name, body: statement.flow, site }] : [];
    this.#byId.set(id, { ...table, id, statement, site, flows, isTemporary });
  }

  #addFlow(dataset: Dataset, written: string | undefined, body: FlowBody, site: Site): void {
    const source = 'changes' in body ? body.changes.source.text.replace(/\W+/g, ' ').trim() : '';
    const name = (written ?? `changes from ${source}`).toLowerCase();
    if (dataset.statement.form !== 'streaming table')
      this.#findings.refuse(
        site,
        `A flow can write only a streaming table, and ${dataset.id} is a ${dataset.statement.form}`,
      );
    else if (dataset.flows.some((flow) => flow.name === name))
      this.#findings.refuse(site, `${dataset.id} has two flows named ${name}`);
    else dataset.flows.push({ name, body, site });
  }
}
