import { resolve } from 'node:path';
import * as z from 'zod';
import { JobOptions, type Surroundings } from '../../layers/job/index.ts';
import {
  bundled,
  ConfigurationError,
  GlueName,
  GlueStorage,
  LimitOption,
  Topic,
  withCheckSettings,
} from '../../layers/options/index.ts';
import { loadEntity } from './metadata/load-entity.ts';
import type { Scd2Settings } from './settings.ts';

const GlueTable = z.strictObject({ table: GlueName, load: z.enum(['once', 'new rows']).default('new rows') });

/** `glue.tables` and `topics` go by the names that the metadata gives its sources. */
export const Scd2Options = JobOptions.extend({
  metadata: z.string().min(1).optional(),
  rebuild: z.boolean().default(false),
  maxDeleted: LimitOption.optional(),
  glue: GlueStorage.extend({ tables: z.record(z.string(), GlueTable) }).optional(),
  topics: z.record(z.string(), Topic).optional(),
});

export async function scd2Settings(
  { metadata, ...options }: z.infer<typeof Scd2Options>,
  { folder }: Surroundings,
): Promise<Scd2Settings> {
  const file = metadata ? resolve(folder, metadata) : bundled('templates/scd2/customer.json');
  const entity = await loadEntity(file);
  const names = entity.sources.map(({ name }) => name);
  for (const [key, bySource] of Object.entries({ 'glue.tables': options.glue?.tables, topics: options.topics })) {
    const unknown = Object.keys(bySource ?? {}).find((name) => !names.includes(name));
    if (unknown)
      throw new ConfigurationError(`scd2's ${key}.${unknown}: ${file} has no such source. It has ${names.join(', ')}.`);
  }
  const checkable = { name: entity.table, columns: entity.definition.columns };
  return { ...(await withCheckSettings(options, folder, [checkable])), ...entity };
}
