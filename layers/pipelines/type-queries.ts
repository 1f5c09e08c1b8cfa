import { groupedBy } from '../base/groups.ts';
import { fullName } from '../core/tables/table.ts';
import type { Check } from '../core/workflow/guards.ts';
import { columnsOfQuery } from '../queries/output-columns.ts';
import { obstacleOnAws } from '../queries/translate.ts';
import { refuse } from '../spark-sql/refusal.ts';
import { sameName } from '../spark-sql/resolve/names.ts';
import { checkCondition, type Translation, translateQuery, type View } from '../spark-sql/translate.ts';
import { type Field, isArray, isMap, isStruct, sameType, sparkName, type Type } from '../spark-sql/types.ts';
import { sql } from '../sql/index.ts';
import { quotedName } from './define/read-query.ts';
import type { Findings } from './findings.ts';
import {
  CHANGE_COLUMNS,
  type Flow,
  type Input,
  nodeOf,
  nodesOfFlow,
  type Pipeline,
  type PipelineTable,
  type QueryNode,
} from './pipeline.ts';
import { shapeOfTable, type TableShape } from './table-fields.ts';

/** A query whose names and types are sound. */
export interface TypedQuery {
  /** With what gives its result the dataset's declared columns. */
  text: string;
  fields: Field[];
  /** For each of its node's inputs. */
  inputs: Field[][];
  /** Whether it reads a column of its nth input. */
  reads(input: number, column: string): boolean;
  /** Why it must run in one function on AWS, if it must. */
  obstacle(): string | undefined;
}

/** What is known from outside the pipeline's own SQL. */
export interface Knowledge {
  /** The flows that are to run. */
  flowsOf(table: PipelineTable): Flow[] | undefined;
  /** The shape that a table has, unless it is written anew. */
  shapeOf(table: PipelineTable): TableShape | undefined;
  /** Undefined if they are not known. Whatever depends on them is then not checked. */
  fieldsOf(input: Input): Field[] | undefined;
}

/** Works out the columns of every query and table in turn, and notes each mistake in them. */
export function typeQueries(pipeline: Pipeline, checks: Check[], knowledge: Knowledge, findings: Findings) {
  const queries = new Map<number, TypedQuery | undefined>();
  const shapes = new Map<string, TableShape | undefined>();
  const checksByTable = new Map(groupedBy(checks, ({ table }) => table).map((own) => [own[0]?.table, own]));

  function typeNode(node: QueryNode): TypedQuery | undefined {
    const inputs = node.inputs.map((input) =>
      input.kind === 'view'
        ? queries.get(input.node)?.fields
        : input.kind === 'table'
          ? shapes.get(input.name)?.fields
          : knowledge.fieldsOf(input),
    );
    const known = inputs.filter((fields) => fields !== undefined);
    if (node.isIncomplete || known.length < inputs.length) return undefined;
    const typed = findings.attempt(node, node.dataset, () => typeQuery(node, known));
    for (const { name, expect } of typed ? (checksByTable.get(node.dataset) ?? []) : [])
      findings.attempt(
        { ...node, text: expect.includes('/*line') ? expect : undefined },
        `${node.dataset}, expectation ${name}`,
        () => checkCondition(expect, typed?.fields),
      );
    return typed;
  }

  for (const table of pipeline.tables) {
    const flows = knowledge.flowsOf(table);
    for (const number of flows?.flatMap((flow) => nodesOfFlow(pipeline, flow)) ?? [])
      if (!queries.has(number)) queries.set(number, typeNode(nodeOf(pipeline, number)));
    const results = (flows ?? []).map(({ node }) => queries.get(node)?.fields);
    const known = results.filter((fields) => fields !== undefined);
    const stored = knowledge.shapeOf(table);
    const name = fullName(table);
    if (!flows) shapes.set(name, stored);
    else if (known.length === results.length && (known.length > 0 || table.columns.some(({ type }) => type)))
      shapes.set(
        name,
        findings.attempt({ ...table, dataset: name }, name, () => shapeOfTable(table, known, stored)),
      );
  }
  return { queries, shapes };
}

function typeQuery(node: QueryNode, inputs: Field[][]): TypedQuery {
  const views = node.inputs.map(
    ({ reference, kind }, n): View => ({
      name: reference,
      fields: inputs[n] ?? [],
      rows: sql`nothing`,
      lacksFiles: kind !== 'files',
    }),
  );
  const translate = (text: string) =>
    translateQuery(text, views, new Date(0).toISOString(), { ansi: node.ansi, inPipeline: true });
  const own = translate(node.text);
  const text = withDeclaredColumns(node, own);
  const translation = text === node.text ? own : translate(text);
  columnsOfQuery(text, translation.columns);
  return {
    text,
    inputs,
    fields: translation.columns.map(({ name, type }) => ({ name, type })),
    reads: (input, column) =>
      views
        .slice(input, input + 1)
        .flatMap(translation.fieldsSurelyRead)
        .some(({ name }) => sameName(name, column)),
    obstacle: () => obstacleOnAws(translation),
  };
}

/** A type as a query writes it. */
function typeText(type: Type): string {
  if (isStruct(type))
    return `struct<${type.fields.map((field) => `${quotedName(field.name)}:${typeText(field.type)}`)}>`;
  if (isMap(type)) return `map<${typeText(type.key)},${typeText(type.value)}>`;
  return isArray(type) ? `array<${typeText(type.element)}>` : sparkName(type);
}

/**
 * A value in a declared type. A cast would take a struct's fields by their positions, and a table takes them by name.
 */
function converted(value: string, from: Type, to: Type, depth = 0): string {
  if (sameType(from, to)) return value;
  if (isArray(from) && isArray(to) && isStruct(to.element))
    return `transform(${value}, item${depth} -> ${converted(`item${depth}`, from.element, to.element, depth + 1)})`;
  if (!isStruct(from) || !isStruct(to)) return `CAST(${value} AS ${typeText(to)})`;
  const extra = from.fields.find((field) => !to.fields.some(({ name }) => sameName(name, field.name)));
  if (extra) refuse(`The query gives the field ${extra.name}, which its declared struct lacks`);
  const fields = to.fields.map(({ name, type }) => {
    const given = from.fields.find((field) => sameName(field.name, name));
    const field = given
      ? converted(`${value}.${quotedName(name)}`, given.type, type, depth)
      : `CAST(NULL AS ${typeText(type)})`;
    return `${field} AS ${quotedName(name)}`;
  });
  return `CASE WHEN ${value} IS NOT NULL THEN struct(${fields.join(', ')}) END`;
}

/** The query, inside one that gives the dataset's declared columns if it has any. */
function withDeclaredColumns({ text, columns: listed }: QueryNode, { columns: given }: Translation): string {
  const isInternal = (name: string) => Object.values(CHANGE_COLUMNS).includes(name);
  const isChanges = given.some(({ name }) => isInternal(name));
  const start = listed.find(({ name }) => sameName(name, '__start_at'));
  const declared = listed.filter(({ name }) => !(isChanges && /^__(start|end)_at$/i.test(name)));
  if (declared.length === 0) return text;
  const own = given.filter(({ name }) => !isInternal(name));
  const find = (name: string) => own.find((column) => sameName(column.name, name));

  if (declared.every(({ type }) => !type)) {
    // Names without types only carry comments, unless they rename the columns as a view's do.
    if (declared.every(({ name }) => find(name))) return text;
    if (declared.length !== given.length)
      refuse(`It lists ${declared.length} columns, but its query gives ${own.length}`);
    return `SELECT * FROM (${text}\n) AS result(${declared.map(({ name }) => quotedName(name))})`;
  }
  const extra = own.find((column) => !declared.some(({ name }) => sameName(name, column.name)));
  if (extra)
    refuse(`The query gives ${extra.name || 'a column without an alias'}, which is not among the declared columns`);
  const internal = given
    .filter(({ name }) => isInternal(name))
    .map(({ name, type }) => ({ name, type: name === CHANGE_COLUMNS.sequence ? (start?.type ?? type) : type }));
  const list = [...declared, ...internal].map(({ name, type }) => {
    const from = given.find((column) => sameName(column.name, name))?.type;
    const value = converted(from ? quotedName(name) : 'NULL', from ?? 'void', type ?? from ?? 'string');
    return `${value} AS ${quotedName(name)}`;
  });
  return `SELECT ${list.join(', ')} FROM (${text}\n)`;
}
