import type { JobSettings, Query } from '../../layers/job/index.ts';

export interface CurateSettings extends JobSettings, Pick<Query, 'ansi' | 'casts' | 'upsert'> {
  /** `<source_level>/<schema>/<table>/`. */
  folder: string;
  /** `<last part of destination_level>_<schema>`. */
  schema: string;
  /** What comes before that last part, if anything does. */
  lake?: string;
  instructions: { table: string; query: string }[];
}

export function queriesOf({ schema, instructions, ansi, casts, upsert }: CurateSettings): Query[] {
  return instructions.map(({ table, query }) => ({
    table: { schema, name: table, columns: [] },
    text: query,
    ansi,
    casts,
    upsert,
  }));
}

export const tableNames = ({ schema, instructions }: CurateSettings) =>
  instructions.map(({ table }) => `${schema}.${table}`);
