import { resolve } from 'node:path';
import * as z from 'zod';
import { JobOptions, type Surroundings } from '../../layers/job/index.ts';
import { AnsiOption, bundled, OracleOptions, withCheckSettings } from '../../layers/options/index.ts';
import { loadDefinition, withConditions } from './definition/load-definition.ts';
import type { RegulatorySettings } from './settings.ts';

export const RegulatoryOptions = JobOptions.extend({
  definition: z.string().min(1).optional(),
  oracle: OracleOptions.optional(),
  ansi: AnsiOption,
});

export async function regulatorySettings(
  { oracle, ansi, definition: file, ...options }: z.infer<typeof RegulatoryOptions>,
  { folder, vpc }: Surroundings,
): Promise<RegulatorySettings> {
  const written = await loadDefinition(
    file ? resolve(folder, file) : bundled('templates/regulatory/definition.json'),
    ansi,
  );

  const settings = await withCheckSettings(options, folder, written.tables);
  const definition = withConditions(written, settings.checks ?? []);
  return { ...settings, oracle: oracle && { vpc, ...oracle }, definition };
}
