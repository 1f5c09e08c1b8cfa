import type { GlueAccess } from '../../layers/adapters/aws/glue/options.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';
import type { ScalarType } from '../../layers/sql/columns.ts';

/** The history leaves out a column that is only `logged`, and shows the `sequence` as its start and end. */
export type Role = 'key' | 'sequence' | 'tracked' | 'untracked' | 'logged';

export interface EntityColumn {
  /** In lower case. */
  name: string;
  type: ScalarType;
  role: Role;
}

/** All that decides which history a log of events makes. It is stored beside the history. */
export interface Definition {
  scdType: 1 | 2;
  columns: EntityColumn[];
  deleteCondition?: string;
  /** Of two events with one key and sequence, that of the later source wins. */
  sources: string[];
}

export type Transform =
  | { kind: 'to_date' | 'to_timestamp'; formats: string[] }
  | { kind: 'cast_boolean'; trueValues: string[]; falseValues: string[] }
  | { kind: 'cast_string' | 'cast_int' | 'cast_long' };

/** Where one source's values for a column come from. */
export interface Mapping {
  column: EntityColumn;
  nullable: boolean;
  from?: string;
  transform?: Transform;
  /** Text that casts to the column's type. */
  fallback?: string;
}

export interface EventSource {
  name: string;
  table: string;
  /** One for each column of the definition, in its order. */
  mappings: Mapping[];
}

export interface Entity {
  table: string;
  definition: Definition;
  sources: EventSource[];
}

export interface Scd2Settings extends IntakeSettings, Entity {
  rebuild: boolean;
  /** The tables and topics, by source. */
  glue?: Omit<GlueAccess, 'tables'> & { tables: Record<string, { table: string; load: 'once' | 'new rows' }> };
  topics?: Record<string, string>;
}

export function columnsIn({ columns }: Definition, ...roles: Role[]): EntityColumn[] {
  return columns.filter(({ role }) => roles.includes(role));
}

export function sequenceOf(definition: Definition): EntityColumn {
  const [sequence] = columnsIn(definition, 'sequence');
  if (!sequence) throw new TypeError('A definition has a sequence.');
  return sequence;
}
