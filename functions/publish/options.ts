import * as z from 'zod';
import { JobOptions, type JobSettings, type Surroundings, type TopicSettings } from '../../layers/job/index.ts';
import {
  ConfigurationError,
  Topic,
  TopicOptions,
  withCheckSettings,
  withTopicSettings,
} from '../../layers/options/index.ts';

const Key = z
  .union([z.string(), z.array(z.string())], {
    error: 'Name the columns that tell the rows apart, with commas between them',
  })
  .transform((given) => (typeof given === 'string' ? given.split(',') : given).map((name) => name.trim().toLowerCase()))
  .refine((names) => names.length > 0 && names.every(Boolean), 'Expected the names of columns')
  .refine((names) => new Set(names).size === names.length, 'A column is listed twice');

export const PublishOptions = JobOptions.extend({
  table: z
    .string()
    .trim()
    .regex(/^[^.]+(\.[^.]+)?$/, 'Expected TABLE or SCHEMA.TABLE')
    .describe('Any table that a job or a pipeline writes.'),
  key: Key.describe('The columns that tell its rows apart.'),
  eventType: z.string({ error: "Give the events' type" }).trim().min(1).max(200),
  topic: Topic.optional().describe("The default is the table's name."),
  ...TopicOptions.shape,
});

export interface PublishSettings extends JobSettings, TopicSettings {
  /** In lower case, and with its schema unless that is the default. */
  table: string;
  key: string[];
  eventType: string;
}

export async function publishSettings(
  options: z.infer<typeof PublishOptions>,
  environment: Surroundings,
): Promise<PublishSettings> {
  const table = options.table.toLowerCase().replace(/^default\./, '');
  const topic = Topic.safeParse(options.topic ?? table).data;
  if (!topic) throw new ConfigurationError(`${table} cannot be the name of a topic. Give --topic.`);
  const settings = withTopicSettings(options, environment);
  return { ...(await withCheckSettings(settings, environment.folder, [{ name: table }])), table, topic };
}

export function tableOf({ table }: PublishSettings): { schema?: string; name: string } {
  const [name = '', schema] = table.split('.').reverse();
  return schema ? { schema, name } : { name };
}
