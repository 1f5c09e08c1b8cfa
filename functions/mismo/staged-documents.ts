import type { Table } from '../../layers/core/tables/table.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { WorkArea } from '../../layers/core/workflow/work-area.ts';
import { type Sql, sql } from '../../layers/sql/sql.ts';
import { DECLARATION } from './documents.ts';
import { documentOf, withSlotColumns } from './render-xml.ts';
import type { MismoSettings } from './settings.ts';
import { plan, stageEvents } from './stage-events.ts';
import { stagedEvents } from './tables.ts';
import { parseTemplate } from './template.ts';

/** The staged events, and how to get each one's XML from them. */
export interface StagedDocuments {
  table: Table;
  document: Sql;
  /** For DuckDB: the document without its declaration. */
  inBundle: Sql;
}

/** All chunks of a run are staged in the same way. */
async function hasSlots(work: WorkArea): Promise<boolean> {
  return (await work.countOfChunks(plan.chunks)) > 0 && (await work.resultOfChunk(stageEvents, 0)).finding === 'slots';
}

export async function stagedDocuments({ work, settings }: Run<MismoSettings>): Promise<StagedDocuments> {
  const { template } = settings;
  const declaration = DECLARATION.exec(template)?.[0] ?? '';
  // Cut as bytes, which need not be counted.
  const cut = (document: Sql) => sql`decode(encode(${document})[${Buffer.byteLength(declaration) + 1}:])`;

  if (!(await hasSlots(work))) return { table: stagedEvents, document: sql`xml_text`, inBundle: cut(sql`xml_text`) };

  const pieces = parseTemplate(template);
  const document = documentOf(pieces);
  const [first, ...rest] = pieces;
  const isWhole = first?.kind === 'literal' && first.text.startsWith(declaration);
  const body = isWhole && [{ ...first, text: first.text.slice(declaration.length) }, ...rest];
  return {
    table: withSlotColumns(stagedEvents, pieces),
    document,
    inBundle: body ? documentOf(body) : cut(document),
  };
}
