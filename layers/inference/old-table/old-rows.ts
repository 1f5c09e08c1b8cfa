import type { Run } from '../../core/workflow/run.ts';
import type { Chunk, Layout } from '../../intake/chunk.ts';
import type { IntakeSettings } from '../../intake/source.ts';
import type { Column, Sql } from '../../sql/index.ts';

/** For `comparedWith`, see `TableSource.imported`. */
export interface OldTableSettings extends IntakeSettings {
  comparedWith?: string[];
}

/**
 * How an old table of one format is read when its columns are not known. `Found` is what one chunk says of them, and
 * `Schema` what all do together. Both are stored as JSON.
 */
export interface OldRows<Found, Schema> {
  /** For messages. */
  name: string;
  look(run: Run<IntakeSettings>, chunk: Chunk): Promise<Found>;
  /** `layouts` are those of all files, even of one without rows. */
  merge(found: Found[], layouts: Layout[]): Promise<{ columns: Column[]; schema: Schema }>;
  /** record_no, part_no, line_no, `reject_reason`, and each column under its `stagedName`. */
  read(run: Run<IntakeSettings>, chunk: Chunk, schema: Schema): Promise<Sql>;
}
