import { fullName, type TableName } from '../tables/table.ts';

/** Something that rows come from or go to. A source's name is that which a run's inputs have. */
export interface NodeAddress {
  kind: 'source' | 'table' | 'view' | 'topic' | 'documents';
  name: string;
  /** For a source: where its files are, if the settings say so. */
  path?: string;
}

/** Something that a job fills, as the console draws it. */
export interface GraphNode extends NodeAddress {
  reads: NodeAddress[];
  comment?: string;
  /** The user's SQL for it. */
  queries?: string[];
  /** Each run that writes it replaces all its rows. */
  isOverwritten?: boolean;
  /** For a history: the table of events from which it is worked out. */
  log?: string;
}

export const tableAddress = (table: TableName): NodeAddress => ({ kind: 'table', name: fullName(table) });
