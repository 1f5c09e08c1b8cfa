import { InputError, LateConfigurationError } from '../../base/errors.ts';
import { sumOf } from '../../base/groups.ts';
import { fullName } from '../../core/tables/table.ts';
import { remember } from '../../core/workflow/run.ts';
import { once, perChunk, shownAs } from '../../core/workflow/step.ts';
import { formatOf, givenSchema, schemaOfFiles } from '../../inference/files/file-schema.ts';
import type { FileSchema } from '../../inference/files/file-source.ts';
import { fieldsOfFiles } from '../../inference/files/typed-files.ts';
import { recordsIn } from '../../intake/chunk.ts';
import { CHUNKS, inputOf } from '../../intake/steps/run-input.ts';
import { sparkFieldsOf } from '../../spark-sql/column-types.ts';
import { tentatively } from '../../spark-sql/refusal.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { parseSchema } from '../../spark-sql/syntax/parse.ts';
import { isLarge } from '../../spark-sql/translate.ts';
import { type Field, typeNamed } from '../../spark-sql/types.ts';
import { Findings } from '../findings.ts';
import {
  type Flow,
  type Input,
  inputsOfFlow,
  nodeOf,
  nodesOfFlow,
  type Pipeline,
  type PipelineSource,
  type PipelineTable,
  sourceOf,
} from '../pipeline.ts';
import { storedColumns } from '../table-fields.ts';
import { asTable } from '../tables.ts';
import { type TypedQuery, typeQueries } from '../type-queries.ts';
import { sourcesOfFlow } from './list-files.ts';
import { PLAN, type Portion, type RunPlan } from './plan.ts';
import { DUE, positionKey } from './plan-flows.ts';
import { type PipelineRun, START, type Start } from './state.ts';

const schemaId = ({ name }: PipelineSource) => `columns of ${name}`;

/** A source's columns in the last run that read it, and whether its rows are added to that run's. */
async function recall({ history, work }: PipelineRun, source: PipelineSource) {
  const { states } = await work.resultOf(START);
  const earlier = (await history.memoOf(schemaId(source))) as FileSchema | undefined;
  const state = source.loadedBy && states[source.loadedBy.table];
  return { earlier, continues: source.isStream && state !== undefined && state.mode !== 'overwrite' };
}

export const lookAtFiles = shownAs(
  'Inferring types',
  10,
  perChunk('look-at-files', CHUNKS, async (run: PipelineRun, chunk): Promise<unknown> => {
    const source = sourceOf(run.settings.pipeline, chunk.source);
    const { earlier, continues } = await recall(run, source);
    const known = (givenSchema(source) ?? (continues ? earlier : undefined))?.fields;
    const settings = { ...run.settings, ...source.reading };
    return formatOf(chunk, source).look({ ...run, settings }, chunk, source, known);
  }),
);

async function inferSchemas(run: PipelineRun, sources: PipelineSource[]): Promise<Map<string, FileSchema>> {
  const [chunks, files, found] = await Promise.all([
    inputOf(run).chunks(),
    inputOf(run).files(),
    run.work.resultsOf(lookAtFiles),
  ]);
  const schemas = new Map<string, FileSchema>();
  for (const source of sources) {
    const own = chunks.filter((chunk) => chunk.source === source.name);
    const layouts = files.flatMap((file) => (file.source === source.name ? file.layout : []));
    const sighting = {
      chunks: own,
      found: own.map(({ index }) => found[index]),
      layouts,
      ...(await recall(run, source)),
    };
    const schema = await schemaOfFiles(source, sighting);
    if (!schema)
      throw new InputError(
        `The columns of ${source.name} cannot be inferred, as ${source.path} has no record that can be read. ` +
          'Put a file there, or give a schema.',
      );
    remember(run, schemaId(source), schema);
    schemas.set(source.name, schema);
  }
  return schemas;
}

async function fieldsOfGlueTables({ warehouse }: PipelineRun, inputs: Input[]): Promise<Map<string, Field[]>> {
  const tables = new Map<string, Field[]>();
  for (const name of new Set(inputs.flatMap((input) => (input.kind === 'glue' ? input.name : [])))) {
    const fields = (await warehouse.foreignTable(name)).columns.map(({ name: column, type }): Field => {
      const known = tentatively(() => typeNamed(parseSchema(type)));
      return known
        ? { name: column, type: known }
        : { name: column, type: 'string', refusal: `${name}.${column} is ${type}, which is not supported` };
    });
    tables.set(name, fields);
  }
  return tables;
}

/** The step that finds every mistake in the queries that are to run, before any has begun, and plans them. */
export const checkGraph = once(PLAN.name, async (run: PipelineRun): Promise<RunPlan> => {
  const { pipeline, checks = [] } = run.settings;
  const [start, due] = await Promise.all([run.work.resultOf(START), run.work.resultOf(DUE)]);
  const flowsOf = (table: PipelineTable) =>
    due[fullName(table)] && table.flows.filter(({ name }) => due[fullName(table)]?.[name]);
  const flows = pipeline.tables.flatMap((table) => flowsOf(table)?.map((flow) => ({ table, flow })) ?? []);
  const schemas = await inferSchemas(run, [...new Set(flows.flatMap(({ flow }) => sourcesOfFlow(pipeline, flow)))]);
  const glue = await fieldsOfGlueTables(
    run,
    flows.flatMap(({ flow }) => inputsOfFlow(pipeline, flow)),
  );

  function fieldsOf(input: Input): Field[] | undefined {
    if (input.kind === 'outside') return sparkFieldsOf(start.pinned[fullName(input.table)]?.columns ?? []);
    if (input.kind !== 'files') return input.kind === 'glue' ? glue.get(input.name) : undefined;
    const schema = schemas.get(input.source);
    return schema && fieldsOfFiles(sourceOf(pipeline, input.source), schema);
  }
  const isAnew = (table: PipelineTable) =>
    !start.states[fullName(table)] || (table.mode === 'overwrite' && Boolean(due[fullName(table)]));
  const shapeOf = (table: PipelineTable) => (isAnew(table) ? undefined : start.states[fullName(table)]);
  const findings = new Findings();
  const { queries, shapes } = typeQueries(pipeline, checks, { flowsOf, shapeOf, fieldsOf }, findings);
  findings.throwIfAny(LateConfigurationError);

  const rows = recordsIn(await inputOf(run).chunks()) + sumOf(Object.values(start.pinned), (pinned) => pinned?.rows);
  const plan: RunPlan = { rounds: [], addresses: {}, tables: {}, files: {}, isLarge: isLarge(rows) };
  for (const { table, flow } of flows) planNodes(plan, pipeline, queries, { table, flow, start });
  for (const table of pipeline.tables) {
    const shape = shapes.get(fullName(table));
    const results = flowsOf(table)?.flatMap(({ name, node }) =>
      plan.addresses[node] ? { ...plan.addresses[node], flow: name } : [],
    );
    if (!shape || !results) continue;
    run.warehouse.check(asTable(table, storedColumns(shape.fields)));
    plan.tables[fullName(table)] = { ...shape, isAnew: isAnew(table), results };
  }
  for (const [name, schema] of schemas) {
    const source = sourceOf(pipeline, name);
    const isSource = (input: Input) => input.kind === 'files' && input.source === name;
    const keepsRescued =
      source.rescuedColumn !== undefined && isKept(pipeline, queries, isSource, source.rescuedColumn);
    plan.files[name] = { source, schema, keepsRescued };
  }
  return { ...plan, rounds: Array.from(plan.rounds, (nodes) => nodes ?? []) };
});

interface DueFlow {
  table: PipelineTable;
  flow: Flow;
  start: Start;
}

function planNodes(
  plan: RunPlan,
  pipeline: Pipeline,
  queries: Map<number, TypedQuery | undefined>,
  due: DueFlow,
): void {
  for (const number of nodesOfFlow(pipeline, due.flow)) {
    const { round, inputs } = nodeOf(pipeline, number);
    const typed = queries.get(number);
    if (!typed) throw new TypeError(`Query ${number} has not been checked.`);
    if (plan.addresses[number]) continue;
    const planned = inputs.map((input, n) => {
      const portion = portionOf(pipeline, input, due);
      const id = input.kind === 'files' ? input.source : JSON.stringify([positionKey(input), portion]);
      return {
        ...input,
        id,
        portion,
        fields: typed.inputs[n] ?? [],
        feeds: input.isStream ? fullName(due.table) : undefined,
      };
    });
    const nodes = plan.rounds[round - 1] ?? [];
    plan.rounds[round - 1] = nodes;
    plan.addresses[number] = { round, query: nodes.push({ node: number, text: typed.text, inputs: planned }) - 1 };
  }
}

function portionOf({ tables }: Pipeline, input: Input, { table, flow, start }: DueFlow): Portion {
  const since = start.states[fullName(table)]?.flows[flow.name]?.positions[positionKey(input)];
  if (!input.isStream || table.mode === 'overwrite' || since === undefined) return { rows: 'all' };
  if (input.kind === 'outside') return { rows: 'gained', since };
  if (input.kind !== 'table') return { rows: 'all' };
  return { rows: tables.find((each) => fullName(each) === input.name)?.mode === 'append' ? 'appended' : 'gained' };
}

/**
 * Whether every query that has an input reads this column of it. A view that only hands it on must be read so in turn.
 */
function isKept(
  pipeline: Pipeline,
  queries: Map<number, TypedQuery | undefined>,
  isInput: (input: Input) => boolean,
  column: string,
): boolean {
  return [...queries].every(([number, query]) => {
    const n = nodeOf(pipeline, number).inputs.findIndex(isInput);
    if (n < 0) return true;
    const isView = (input: Input) => input.kind === 'view' && input.node === number;
    const handsOn = query?.fields.some(({ name }) => sameName(name, column));
    return query?.reads(n, column) && (!handsOn || isKept(pipeline, queries, isView, column));
  });
}
