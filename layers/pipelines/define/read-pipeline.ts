import { inReadingOrder } from '../../base/reading-order.ts';
import { fullName } from '../../core/tables/table.ts';
import type { Check } from '../../core/workflow/guards.ts';
import { isKnownEncoding } from '../../intake/text/encoding.ts';
import type { StreamUse } from '../../spark-sql/outline.ts';
import type { Findings } from '../findings.ts';
import type { Pipeline } from '../pipeline.ts';
import { logOf } from '../tables.ts';
import { type Dataset, Datasets } from './datasets.ts';
import { GraphBuilder } from './graph.ts';
import { readProject } from './project.ts';
import { type ReadQuery, readQuery, textOfFlow, useOfStreams } from './read-query.ts';
import { readStatements } from './read-statements.ts';
import { checkFlow, checksOf } from './table-rules.ts';

/** What the user says besides the pipeline's own files. */
export interface PipelineArguments {
  set?: Record<string, string>;
  path?: Record<string, string>;
  table?: Record<string, string>;
  schema?: string;
}

/** A dataset, for a person to see. */
export interface ListedDataset {
  name: string;
  kind: string;
  /** The names of the datasets and tables that it reads. */
  reads: string[];
  comment?: string;
}

/** The pipeline is whole only if nothing was added to the findings. */
export interface ReadPipeline {
  pipeline: Pipeline;
  checks: Check[];
  datasets: ListedDataset[];
  /** The bare names of the datasets whose statements could not be read. */
  unparsed: Set<string>;
}

/** Reads a pipeline's files, and finds all that is wrong with them as far as that takes no column's name or type. */
export async function readPipeline(path: string, given: PipelineArguments, findings: Findings): Promise<ReadPipeline> {
  const project = await readProject(path, findings);
  const start = { catalog: project.catalog, schema: given.schema ?? project.schema };
  const { definitions, unparsed } = readStatements(project, new Map(Object.entries(given.set ?? {})), start, findings);
  const datasets = new Datasets(definitions, unparsed, findings);
  const tables = new Map(Object.entries(given.table ?? {}).map(([name, to]) => [name.toLowerCase(), to]));

  const queries = new Map<Dataset, (ReadQuery | undefined)[]>();
  for (const dataset of datasets.all) {
    const read = dataset.flows.map((flow) => {
      const text = textOfFlow(flow);
      return findings.attempt({ ...flow.site, text }, dataset.id, () => readQuery(flow, text, { datasets, tables }));
    });
    queries.set(dataset, read);
    if (read.length === 0) checkFlowless(dataset, findings);
  }
  const readingsOf = (dataset: Dataset) => queries.get(dataset)?.flatMap((query) => query?.readings ?? []) ?? [];
  const { ordered, cycle } = inReadingOrder(datasets.all, (dataset) =>
    readingsOf(dataset).flatMap((reading) => ('dataset' in reading ? reading.dataset : [])),
  );
  if (cycle?.[0])
    findings.refuse(
      cycle[0].site,
      `These datasets form a cycle: ${[...cycle, cycle[0]].map(({ id }) => id).join(' reads ')}`,
    );

  const graph = new GraphBuilder(project.name, given.path ?? {}, findings);
  const uses = new Map<Dataset, StreamUse>();
  for (const dataset of ordered) {
    // Whether a view that is refused is a stream cannot be told.
    const isKnown = readingsOf(dataset).every(
      (each) => !('dataset' in each && each.dataset.isTemporary) || uses.has(each.dataset),
    );
    const mayBeView = readingsOf(dataset).some((each) => 'outside' in each && unparsed.has(each.outside.name));
    const own = (queries.get(dataset) ?? []).map((query) =>
      query && isKnown && !mayBeView
        ? findings.attempt(query, dataset.id, () => {
            const use = useOfStreams(query, (view) => uses.get(view));
            checkFlow(dataset, query.flow, use);
            return { query, use };
          })
        : undefined,
    );
    const sound = own.filter((each) => each !== undefined);
    if (sound.length < own.length) continue;
    if (sound[0]) uses.set(dataset, sound[0].use);
    graph.add({ dataset, queries: sound });
  }
  checkSideTables(graph.pipeline, findings);
  await checkEncodings(graph.pipeline, findings);

  const listed = [...new Set([...ordered, ...datasets.all])].map((dataset): ListedDataset => {
    const names = readingsOf(dataset).flatMap((each) =>
      'dataset' in each
        ? each.dataset.id
        : 'outside' in each
          ? fullName(each.outside)
          : 'glue' in each
            ? each.glue
            : each.files.path,
    );
    const { form, comment } = dataset.statement;
    return { name: dataset.id, kind: form.replace('temporary ', ''), reads: [...new Set(names)], comment };
  });
  const checks = datasets.all.flatMap((dataset) => checksOf(dataset, findings));
  return { pipeline: graph.pipeline, checks, datasets: listed, unparsed };
}

/** A streaming table that has its columns may wait for its flows. */
function checkFlowless({ statement, site, id }: Dataset, findings: Findings): void {
  if (statement.form !== 'streaming table') findings.refuse(site, `The ${statement.form} ${id} has no query`);
  else if (statement.columns.length === 0 || statement.columns.some(({ type }) => !type))
    findings.need('definition', `a flow into ${id}`, site, 'Without one, the table has no columns.');
}

async function checkEncodings({ sources }: Pipeline, findings: Findings): Promise<void> {
  for (const source of sources) {
    const { encoding } = source.reading;
    if (encoding && !(await isKnownEncoding(encoding)))
      findings.refuse(source, `In ${source.name}: The encoding ${encoding} is unknown`);
  }
}

function checkSideTables({ tables }: Pipeline, findings: Findings): void {
  const logs = new Set(tables.flatMap((table) => (table.mode === 'history' ? fullName(logOf(table)) : [])));
  for (const table of tables.filter((each) => logs.has(fullName(each))))
    findings.refuse(table, `${fullName(table)} is the name under which AUTO CDC keeps its events. Choose another`);
}
