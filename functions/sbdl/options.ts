import { resolve } from 'node:path';
import * as z from 'zod';
import { JobOptions, type Surroundings, type TableSource } from '../../layers/job/index.ts';
import { columnsReadBy } from '../../layers/job/steps.ts';
import {
  GlueName,
  GlueStorage,
  Topic,
  TopicOptions,
  withCheckSettings,
  withTopicSettings,
} from '../../layers/options/index.ts';
import { LoadDate, type SbdlSettings } from './settings.ts';
import { SOURCE_KINDS, type SourceKind, sources } from './sources.ts';

const filterOf = (kind: SourceKind) =>
  z
    .string()
    .trim()
    .superRefine((condition, context) => {
      if (condition) columnsReadBy(condition, sources[kind].columns, (why) => context.addIssue(why.replace(/\.$/, '')));
    });

export const SbdlOptions = JobOptions.extend({
  loadDate: LoadDate.optional(),
  input: z.string().min(1).optional(),
  accountFilter: filterOf('accounts').default('active_ind = 1'),
  partyFilter: filterOf('parties').default(''),
  addressFilter: filterOf('addresses').default(''),

  allowEmptyExtracts: z.boolean().optional(),

  glue: GlueStorage.extend({
    tables: z.strictObject({ accounts: GlueName, parties: GlueName, addresses: GlueName }),
  }).optional(),
  ...TopicOptions.shape,
  topic: Topic.default('contracts'),
});

export async function sbdlSettings(
  options: z.infer<typeof SbdlOptions>,
  environment: Surroundings,
): Promise<SbdlSettings> {
  const { accountFilter, partyFilter, addressFilter, input, ...rest } = withTopicSettings(options, environment);
  const checkable = SOURCE_KINDS.map((kind) => {
    const source: TableSource = sources[kind];
    return { name: source.name, aliases: [kind, ...(source.aliases ?? [])], columns: source.columns };
  });
  return {
    ...(await withCheckSettings(rest, environment.folder, checkable)),
    loadDate: options.loadDate ?? '',
    input: input && resolve(environment.folder, input),
    filters: { accounts: accountFilter, parties: partyFilter, addresses: addressFilter },

    calendarZone: environment.timeZone ?? 'UTC',
  };
}
