import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The parts of a record that formats 1 and 2 wrote differently. */
interface StoredRecord {
  job: string;
  scope?: string;
  home?: string;
  output: string;
  inputs: object[];
  unchangedInputs?: number;
  request: { settings: unknown };
}

const BUNDLED_REPORTS = ['aml_customer_transactions', 'branch_summary_report'];

/**
 * Run records are an audit trail, and those who only read them may have no right to write. So they stay as they were
 * written, and one of an earlier format is brought up to date each time that it is read.
 */
export function upgradeRecord<Stored extends StoredRecord>(record: Stored): Stored {
  const { job, output, request } = record;
  const inputs = record.inputs.filter((input) => !Object(input).unchanged);
  // The record may be in a copy of the home to which it delivered.
  const home = record.home ?? (existsSync(join(dirname(output), 'warehouse.duckdb')) ? dirname(output) : undefined);
  return {
    ...record,
    scope: record.scope ?? job,
    home,
    inputs,
    unchangedInputs: record.unchangedInputs ?? (record.inputs.length - inputs.length || undefined),
    request: { ...request, settings: upgradeSettings(job, Object(request.settings)) },
  };
}

function upgradeSettings(
  job: string,
  settings: { definition?: object; tables?: { delivery?: { key: string[] } }[] },
): object {
  // Without a definition, regulatory ran the bundled one. Only the names of its reports matter to a run that has ended.
  if (job === 'regulatory')
    return { definition: { reports: BUNDLED_REPORTS.map((name) => ({ name, columns: [] })) }, ...settings };
  if (job !== 'rollback') return settings;
  return {
    ...settings,
    tables: settings.tables?.map(({ delivery, ...table }) => ({ publishedBy: delivery?.key[0], ...table })),
  };
}
