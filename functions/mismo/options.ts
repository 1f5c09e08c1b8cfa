import { isAbsolute, join, resolve } from 'node:path';
import * as z from 'zod';
import { JobOptions, type JobSettings, type Surroundings } from '../../layers/job/index.ts';
import { bundled, withCheckSettings } from '../../layers/options/index.ts';
import { checkedColumns } from './columns.ts';
import { loadTemplate } from './load-template.ts';
import type { Xsd } from './xsd.ts';
import { loadXsd } from './xsd.ts';

export const MismoOptions = JobOptions.extend({
  template: z.string().min(1).optional(),
  xml: z.enum(['files', 'bundle']).default('files'),
  xsd: z.string().min(1).optional().describe('A schema that each document must be valid against.'),
  requiredFields: z.array(z.string().trim().min(1)).default([]),
});

export interface MismoSettings extends JobSettings {
  /** The template's text, checked. */
  template: string;
  xml: 'files' | 'bundle';
  xsd?: Xsd;
  /** Further fields that an event must have. */
  requiredFields: string[];
}

export async function mismoSettings(
  { template = bundled('templates/mismo-template.xml'), xsd, ...options }: z.infer<typeof MismoOptions>,
  { folder }: Surroundings,
): Promise<MismoSettings> {
  return {
    ...(await withCheckSettings(options, folder, [{ name: 'event_meta', columns: checkedColumns }])),
    template: await loadTemplate(isAbsolute(template) ? template : join(folder, template), options.xml),
    ...(xsd && { xsd: await loadXsd(resolve(folder, xsd)) }),
  };
}
