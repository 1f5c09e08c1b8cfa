import * as z from 'zod';
import type { JobSettings, TopicSettings } from '../../layers/job/index.ts';
import type { GlueAccess } from '../../layers/options/index.ts';
import type { SourceKind } from './sources.ts';

export const LoadDate = z.iso.date({ error: ({ input }) => `Expected a date such as 2026-01-31, not ${input}` });

export interface SbdlSettings extends JobSettings, TopicSettings {
  /** In ISO form. It is empty in a deployment, where each run is given its own. */
  loadDate: string;
  /** On the command line: the folder to read. */
  input?: string;
  /** Spark SQL conditions; empty for none. */
  filters: { accounts: string; parties: string; addresses: string };

  /** Says which date a drop's or a schedule's time has. */
  calendarZone: string;
  glue?: Omit<GlueAccess, 'tables'> & { tables: Record<SourceKind, string> };

  /** A date without any parties or addresses may be taken for the truth. */
  allowEmptyExtracts?: boolean;
}
