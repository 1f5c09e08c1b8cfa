import { dirname } from 'node:path';
import * as z from 'zod';
import { KmsKeyArn } from '../adapters/aws/glue/options.ts';
import { KafkaOptions } from '../adapters/kafka/cluster.ts';
import { ConfigurationError } from '../base/errors.ts';
import { parseSettings, placeIn } from '../base/parse-settings.ts';
import type { Job } from '../job/definition.ts';
import { readSettingsFile } from '../options/settings-file.ts';
import { TimeZone } from '../options/time-zone.ts';
import { Vpc } from '../options/vpc.ts';
import { DEFAULT_CHUNK_BYTES } from './chunk-size.ts';

const Schedule = z
  .string()
  .regex(/^(rate\([1-9]\d* (minute|hour|day)s?\)|cron\(\S+ \S+ (\? \S+ [^\s?]+|[^\s?]+ \S+ \?) \S+\))$/, {
    error: 'Expected rate(1 day), or cron(0 2 * * ? *): six fields, with ? for one of the two day fields',
  });

const LOG_RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

const inLowerCase = (name: string) => name.trim().toLowerCase();

const Listed = z
  .record(z.string().regex(/^[^.]+(\.[^.]+)?$/, 'Expected TABLE or SCHEMA.TABLE'), z.string().min(1, 'Name a column'))
  .refine((tables) => Object.keys(tables).length > 0, 'List at least one table')
  .overwrite((tables) =>
    Object.fromEntries(
      Object.entries(tables).map(([table, column]) => [
        inLowerCase(table).replace(/^(default|main)\./, ''),
        inLowerCase(column),
      ]),
    ),
  );

const Subjects = z
  .record(z.string().regex(/^[a-z][a-z\d_-]{0,63}$/, 'Expected lower-case letters, digits, _ and -'), Listed)
  .describe('For each kind of subject that can be erased: its tables, each with the column that holds its id.');

const Days = z.int().min(0).max(36_500).optional();

const RetentionDays = z
  .strictObject({ rejects: Days, runs: Days, outputs: Days, drops: z.int().min(1).max(36_500).optional() })
  .describe('For how many days each kind is kept. The default is for ever.');

function environmentSchema(catalog: Job[]) {
  const perJob = <T extends z.ZodType>(schemaOf: (job: Job) => T) =>
    z.strictObject(Object.fromEntries(catalog.map((job) => [job.name, schemaOf(job).optional()])));
  return z
    .strictObject({
      account: z
        .string()
        .regex(/^\d{12}$/, 'Expected the 12 digits of an AWS account')
        .optional(),
      region: z
        .string()
        .regex(/^[a-z]{2,4}(-[a-z]+)+-\d$/, 'Expected a region such as us-east-1')
        .optional(),
      stackName: z
        .string()
        .regex(/^[A-Za-z][A-Za-z0-9-]{0,127}$/, 'Expected letters, digits and hyphens')
        .optional(),
      jobs: perJob((job) => (job.target ? z.array(job.options).min(1) : job.options)).default({}),
      schedules: perJob(() => Schedule).default({}),
      maintenanceSchedule: Schedule.default('cron(0 3 * * ? *)'),
      subjects: Subjects.optional(),
      retentionDays: RetentionDays.optional(),
      timeZone: TimeZone.default('UTC'),
      kafka: KafkaOptions.optional(),
      vpc: Vpc.optional(),
      catalogKmsKeyArn: KmsKeyArn.optional(),
      // CloudWatch looks back a week at most.
      topicQuietHours: z.int().min(1).max(168).default(24),
      notifyEmails: z.array(z.email()).default([]),
      chunkSizeBytes: z.int().positive().default(DEFAULT_CHUNK_BYTES),
      maxConcurrentChunks: z.int().min(1).max(10_000).default(50),
      functionMemoryMib: z.int().min(1024).max(10_240).default(3008),
      functionDiskMib: z.int().min(512).max(10_240).default(4096),
      functionTimeoutSeconds: z.int().min(15).max(900).default(900),
      batchWindowSeconds: z.int().min(1).max(300).default(20),
      logRetentionDays: z.literal(LOG_RETENTION_DAYS).default(90),
    })
    .superRefine(({ jobs, schedules, kafka, vpc }, context) => {
      if (kafka?.create && vpc?.subnetIds.length === 1) {
        context.addIssue({ code: 'custom', path: ['vpc', 'subnetIds'], message: 'MSK needs subnets in two zones' });
      }
      for (const job of Object.keys(schedules).filter((job) => !jobs[job])) {
        context.addIssue({ code: 'custom', path: ['schedules', job], message: `Add ${job} to jobs to schedule it` });
      }
    });
}

/** One environment of the settings file, checked and with its defaults filled in. */
export type Environment = z.infer<ReturnType<typeof environmentSchema>> & {
  name: string;
  /** Where the paths in it start. */
  folder: string;
};

const Name = z.string().regex(/^[a-z][a-z0-9]{0,19}$/, 'Expected up to 20 lower-case letters and digits');

export const environmentsSchema = (catalog: Job[]) => z.record(Name, environmentSchema(catalog));

function readEnvironments(file: string, catalog: Job[]) {
  return readSettingsFile(file).then((written) => parseSettings(environmentsSchema(catalog), written, placeIn(file)));
}

/** Checks the whole file, and gives the names of its environments. */
export const environmentNames = async (file: string, catalog: Job[]) =>
  Object.keys(await readEnvironments(file, catalog));

/** Checks the whole file, and gives one environment of it. `local` need not be written down. */
export async function loadEnvironment(file: string, name: string, catalog: Job[]): Promise<Environment> {
  const all = await readEnvironments(file, catalog);
  const environment =
    new Map(Object.entries(all)).get(name) ?? (name === 'local' ? environmentSchema(catalog).parse({}) : undefined);
  if (!environment) {
    throw new ConfigurationError(
      `${file} has no environment ${name}. It has ${Object.keys(all).join(', ') || 'none'}.`,
    );
  }
  return { ...environment, name, folder: dirname(file) };
}
