import { groupedBy } from '../base/groups.ts';
import { fullName } from '../core/tables/table.ts';
import { type GraphNode, type NodeAddress, tableAddress } from '../core/workflow/graph.ts';
import { withoutPositions } from '../spark-sql/refusal.ts';
import { type Input, nodeOf, type Pipeline, type QueryNode, sourceOf } from './pipeline.ts';
import { logOf } from './tables.ts';

/** A pipeline's tables, and the views that they read. */
export function graphNodesOf(pipeline: Pipeline): GraphNode[] {
  function addressOf(input: Input): NodeAddress {
    switch (input.kind) {
      case 'table':
        return { kind: 'table', name: input.name };
      case 'outside':
        return tableAddress(input.table);
      case 'view':
        return { kind: 'view', name: nodeOf(pipeline, input.node).dataset };
      case 'files':
        return { kind: 'source', name: input.source, path: sourceOf(pipeline, input.source).path };
      case 'glue':
        return { kind: 'source', name: input.name };
    }
  }
  const readsOf = ({ inputs }: QueryNode) => inputs.map(addressOf);
  const textOf = ({ text }: QueryNode) => withoutPositions(text).trim();

  const tables = pipeline.tables.map((table) => ({
    ...tableAddress(table),
    reads: table.flows.flatMap(({ node }) => readsOf(nodeOf(pipeline, node))),
    queries: table.flows.map(({ node, written }) =>
      written ? `AUTO CDC ${written.trim()}` : textOf(nodeOf(pipeline, node)),
    ),
    comment: table.comment,
    isOverwritten: table.mode === 'overwrite',
    log: table.mode === 'history' ? fullName(logOf(table)) : undefined,
  }));
  const viewQueries = pipeline.nodes.flatMap(({ inputs }) =>
    inputs.flatMap((input) => (input.kind === 'view' ? nodeOf(pipeline, input.node) : [])),
  );
  const views = groupedBy(viewQueries, ({ dataset }) => dataset).map(
    (copies): GraphNode => ({
      kind: 'view',
      name: copies[0]?.dataset ?? '',
      reads: copies.flatMap(readsOf),
      queries: copies.slice(0, 1).map(textOf),
    }),
  );
  return [...views, ...tables];
}
