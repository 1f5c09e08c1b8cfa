import * as z from 'zod';
import { checksumOf } from '../../base/checksum.ts';
import { type Column, name, sql } from '../../sql/index.ts';

/** Says which path gave a row, so that the row can be replaced. It is null where that is not known, as for a feed. */
export const ORIGIN: Column = { name: 'millrace_file', type: 'text' };

/**
 * The origin of a file's or a Delta table's rows. A checksum comes before the id, because both warehouses pass over a
 * block of rows by the first few characters of its texts, and paths start alike.
 */
export const originOf = (id: string) => `${checksumOf(id).slice(0, 8)} ${id}`;
export const originOfImport = (path: string) => originOf(`import ${path}`);

/** For either warehouse: the path that gave a row, and whether it was imported. */
export const pathOfRow = sql`substr(${name(ORIGIN.name)}, 10)`;
export const isImported = sql`coalesce(${pathOfRow} LIKE 'import %', false)`;

/** If a run's rows came from files but have no origin, the ledger lists those files under this id. */
export const filesOfRunId = (runId: string) => `files of ${runId}`;

/** The ids of such a run's files, by group of rows. A history's rows are grouped by source, and any others under ''. */
export const FilesOfRun = z.record(z.string(), z.array(z.string()));

/** The run that appended a row. */
export const RUN_ID: Column = { name: 'run_id', type: 'text' };
