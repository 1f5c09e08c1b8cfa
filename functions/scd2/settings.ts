import type { FlatColumn, FlatDefinition, HistorySettings } from '../../layers/job/index.ts';
import type { GlueAccess } from '../../layers/options/index.ts';

export type Transform =
  | { kind: 'to_date' | 'to_timestamp'; formats: string[] }
  | { kind: 'cast_boolean'; trueValues: string[]; falseValues: string[] }
  | { kind: 'cast_string' | 'cast_int' | 'cast_long' | 'cast_decimal' }
  | { kind: 'epoch_to_timestamp' | `epoch_to_timestamp_${'s' | 'ms' | 'us'}` | 'epoch_days_to_date' };

/** Where one source's values for a column come from. */
export interface Mapping {
  column: FlatColumn;
  nullable: boolean;
  /** A column or a path. Of a list, the first that is not null counts. */
  from?: string | string[];
  transform?: Transform;
  /** Text that casts to the column's type. */
  fallback?: string;
  /** A JSON file of nothing but truncates lacks it, although it is not nullable. */
  mayBeAbsent?: boolean;
}

export interface EventSource {
  name: string;
  table: string;
  /** A glob within the table's folder, which other sources may share. */
  files?: string;
  /** The order of the columns in its files, if they have no header. */
  columns?: string[];
  /** One for each column of the definition, in its order. */
  mappings: Mapping[];
}

export interface Entity {
  table: string;
  definition: FlatDefinition;
  sources: EventSource[];
  truncateCondition?: string;
}

export interface Scd2Settings extends HistorySettings, Entity {
  /** The tables and topics, by source. */
  glue?: Omit<GlueAccess, 'tables'> & { tables: Record<string, { table: string; load: 'once' | 'new rows' }> };
  topics?: Record<string, string>;
}
