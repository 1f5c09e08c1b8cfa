import { ConfigurationError } from '../../base/errors.ts';
import { withCommas } from '../../base/plurals.ts';
import type { Glob } from '../../intake/globs.ts';
import { splitGlob } from '../../intake/globs.ts';
import type { StreamUse } from '../../spark-sql/outline.ts';
import type { Findings } from '../findings.ts';
import type { DeclaredColumn, Flow, Input, Pipeline, PipelineSource, PipelineTable, Target } from '../pipeline.ts';
import { UNKNOWN } from './configuration.ts';
import type { Dataset } from './datasets.ts';
import type { FileCall } from './file-options.ts';
import type { Reading, ReadQuery } from './read-query.ts';
import { declaredColumns, modeOf } from './table-rules.ts';

const MAX_NODES = 20_000;

/** A dataset whose queries are all sound. */
export interface SoundDataset {
  dataset: Dataset;
  queries: { query: ReadQuery; use: StreamUse }[];
}

/** The flow that a query runs for, and the nodes that it has for streaming views. */
interface Consumer {
  loadedBy: PipelineSource['loadedBy'];
  views: Map<Dataset, number>;
}

const ADDRESS = /^[a-z][a-z\d+.-]+:\//i;

const joined = (folder: string, rest: string) =>
  folder && rest ? `${folder.replace(/\/+$/, '')}/${rest}` : folder || rest;

/** Puts a pipeline together from its datasets, which must be added after all that they read. */
export class GraphBuilder {
  readonly pipeline: Pipeline;
  readonly #paths: [from: string, to: string][];
  readonly #findings: Findings;
  readonly #views = new Map<Dataset, SoundDataset>();
  readonly #batchViews: Consumer = { loadedBy: undefined, views: new Map() };
  readonly #rounds = new Map<string, number>();
  readonly #sourceNames = new Map<string, number>();

  /** `paths` are those of `--path`. */
  constructor(name: string, paths: Record<string, string>, findings: Findings) {
    this.pipeline = { name, tables: [], nodes: [], sources: [] };
    this.#paths = Object.entries(paths).sort(([a], [b]) => b.length - a.length);
    this.#findings = findings;
  }

  add(sound: SoundDataset): void {
    const { dataset, queries } = sound;
    if (dataset.isTemporary) return void this.#views.set(dataset, sound);

    const { id, schema, name, statement, site } = dataset;
    const columns = declaredColumns(dataset, this.#findings);
    const isStreaming = statement.form === 'streaming table';
    const flows = queries.map(({ query }): Flow => {
      const { name: flow, body } = query.flow;
      const consumer = { loadedBy: isStreaming ? { table: id, flow } : undefined, views: new Map() };
      const {
        source: _,
        written,
        ...changes
      } = 'changes' in body ? body.changes : { source: undefined, written: undefined };
      const node = this.#addNode(dataset, columns, query, consumer);
      return { name: flow, isOnce: body.isOnce, node, ...('keys' in changes && { changes, written }) };
    });
    const reset = statement.properties.findLast(({ key }) => key.toLowerCase() === 'pipelines.reset.allowed');
    const table: PipelineTable = {
      ...(schema ? { schema, name } : { name }),
      ...{ file: site.file, line: site.line, isStreaming, flows, columns, comment: statement.comment },
      mode: modeOf(
        dataset,
        queries.map(({ use }) => use),
      ),
      isProtected: reset?.value.toLowerCase() === 'false',
      round: Math.max(1, ...flows.map(({ node }) => this.pipeline.nodes[node]?.round ?? 1)),
    };
    this.#rounds.set(id, table.round);
    this.pipeline.tables.push(table);
  }

  #addNode(dataset: Dataset, columns: DeclaredColumn[], query: ReadQuery, consumer: Consumer): number {
    const { nodes } = this.pipeline;
    const { file, line, text, readsClock, flow } = query;
    const inputs = query.readings.map(
      (reading): Input => ({
        reference: reading.reference,
        isStream: reading.isStream,
        ...this.#targetOf(reading, dataset, query, consumer),
      }),
    );
    const roundOf = (input: Input) =>
      input.kind === 'view' ? nodes[input.node]?.round : input.kind === 'table' ? this.#rounds.get(input.name) : 0;
    const round = 1 + Math.max(0, ...inputs.map((input) => roundOf(input) ?? 0));
    if (nodes.length === MAX_NODES)
      throw new ConfigurationError(`The pipeline has over ${withCommas(MAX_NODES)} queries, which is the limit.`);
    const { ansi, isIncomplete } = flow.site;
    return (
      nodes.push({
        dataset: dataset.id,
        file,
        line,
        text,
        ansi,
        inputs,
        columns,
        round,
        readsClock,
        ...(isIncomplete && { isIncomplete }),
      }) - 1
    );
  }

  #targetOf(reading: Reading, reader: Dataset, query: ReadQuery, consumer: Consumer): Target {
    if ('outside' in reading) return { kind: 'outside', table: reading.outside };
    if ('glue' in reading) return { kind: 'glue', name: reading.glue };
    if ('files' in reading) return { kind: 'files', source: this.#addSource(reading, reader, query, consumer) };
    const { dataset } = reading;
    const [view] = this.#views.get(dataset)?.queries ?? [];
    if (!view) return { kind: 'table', name: dataset.id };
    const owner = view.use === 'none' ? this.#batchViews : consumer;
    const node =
      owner.views.get(dataset) ?? this.#addNode(dataset, declaredColumns(dataset, this.#findings), view.query, owner);
    owner.views.set(dataset, node);
    return { kind: 'view', node };
  }

  #addSource(
    reading: Reading & { files: FileCall },
    reader: Dataset,
    query: ReadQuery,
    { loadedBy }: Consumer,
  ): string {
    const { files, file, line, isStream } = reading;
    const owner = loadedBy?.table ?? reader.id;
    const isOwnFlow = !loadedBy || loadedBy.flow === owner.replace(/.*\./, '');
    const wanted = isOwnFlow ? owner : `${owner} (${loadedBy.flow})`;
    const count = (this.#sourceNames.get(wanted) ?? 0) + 1;
    this.#sourceNames.set(wanted, count);
    const name = count === 1 ? wanted : `${wanted} ${count}`;

    const { base, pattern } = this.#located(files.path);
    const path = pattern === undefined ? base : joined(base, pattern);
    if (ADDRESS.test(path) && !path.includes(UNKNOWN))
      this.#findings.need('path', path, reading, 'It is an address, so say where its files are with --path FROM=TO.');
    // A stream may join files that it reads whole each time. A flow with ONCE loads its files for good.
    const isLoaded = isStream || query.flow.body.isOnce;
    const readsMetadata = /\b_metadata\b/i.test(query.text);
    this.pipeline.sources.push({
      ...files,
      name,
      path,
      base,
      pattern,
      file,
      line,
      isStream,
      readsMetadata,
      ...(isLoaded && { loadedBy }),
    });
    return name;
  }

  /** What `--path` leads to is a name, whatever characters it has, and never a glob. */
  #located(path: string): Glob {
    const startsWith = (from: string) => `${path}/`.startsWith(from.replace(/\/*$/, '/'));
    const [from, to] = this.#paths.find(([prefix]) => startsWith(prefix)) ?? [];
    if (from === undefined || to === undefined) return splitGlob(path.replace(/^file:(\/\/)?(?=\/)/, ''));
    const { base, pattern } = splitGlob(path.slice(from.length).replace(/^\/+/, ''));
    return { base: joined(to, base === '.' ? '' : base) || '.', pattern };
  }
}
