import type { Importing, RunRequest } from '../../core/records/run-record.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import type { TableSource } from '../source.ts';
import type { InputFiles } from './job-input.ts';

/** What is read of an old table. `ignored` are the columns that the old table may have to no purpose. */
type OldTable = Pick<TableSource, 'columns' | 'derived'> & Partial<TableSource['imported']>;

/** What a run that is known to be an import was asked for. */
export function importOf(request: RunRequest | undefined): Required<Importing> {
  if (!request?.importing) throw new TypeError('The run is no import.');
  return { ...request.importing, ignore: request.importing.ignore ?? [] };
}

/** An old table is read whole, unless it was the last to be loaded and has not changed. */
export function oldTable<Settings>(describe: (settings: Settings, table: string) => OldTable) {
  function source(settings: Settings, request?: RunRequest): TableSource {
    const { table, ignore } = importOf(request);
    const { ignored = [], comparedWith, ...read } = describe(settings, table);
    return {
      ...read,
      kind: 'table',
      name: table,
      imported: { ignored: [...ignored, ...ignore, ORIGIN.name], comparedWith },
    };
  }
  const files: InputFiles<Settings> = { load: () => 'snapshot', sources: (...given) => [source(...given)] };
  return { files, source };
}
