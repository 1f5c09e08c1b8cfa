import * as z from 'zod';
import { ConfigurationError } from '../../../base/errors.ts';
import { parseSettings } from '../../../base/parse-settings.ts';
import { Inbox, type LoadRequest, loadRequestName } from '../../../core/inbox/inbox.ts';
import type { Importing } from '../../../core/records/run-record.ts';
import { checkFormat } from '../../../core/state/format.ts';
import { importableTables, type Workflow } from '../../../core/workflow/workflow.ts';
import { DEFAULT_TARGET } from '../deployment.ts';
import type { ExecutionInput, Invocation, Progress } from '../protocol.ts';
import { type DeployedJob, targetOf } from './deployed-job.ts';

const inputOf = (job: Workflow): z.ZodType<ExecutionInput> =>
  z.strictObject({
    announcement: z
      .string()
      .regex(/^[\w-]+$/)
      .optional(),
    target: z.string().optional(),
    paths: z.array(z.string().min(1)).min(1).optional(),
    scheduledTime: z.iso.datetime().optional(),
    force: z.boolean().optional(),
    reprocess: (job.reprocesses ? z.boolean() : z.literal(false, `${job.name} has only force`)).optional(),
    since: (job.reprocesses === 'replacing'
      ? z.string().regex(/^[\w-]+$/)
      : z.never(`${job.name} replaces no loads`)
    ).optional(),
    resync: z.boolean().optional(),
    importing: z.strictObject({ table: z.string(), ignore: z.array(z.string()).optional() }).optional(),
    onlyFinishes: z.boolean().optional(),
    dryRun: z.boolean().optional(),
    doctor: z.literal(false, 'The doctor takes no other input').optional(),
    chunkSizeBytes: z.int().positive().optional(),
    parameters: (job.parameters ?? z.strictObject({})).optional(),
  });

type Beginning = Invocation & { action: 'begin' };

/** Checks the execution's input, and gives it with its target and the load request that it amounts to. */
export async function readInput(deployed: DeployedJob, { driver: owner, input, startedAt }: Beginning) {
  const given = await parseSettings(inputOf(deployed.job), input, (key) => `The execution's input${key && `, ${key}`}`);
  const [only, ...others] = Object.keys(deployed.deployment.targets);
  const target = given.target ?? (others.length === 0 && only ? only : DEFAULT_TARGET);
  const { folder, hasFeed, settings } = targetOf(deployed, target);
  const { force, reprocess, since, resync, importing, onlyFinishes, chunkSizeBytes, parameters, scheduledTime } = given;
  const paths = given.paths ?? (hasFeed || onlyFinishes ? [] : [folder]);
  const stray = paths.find((path) => !`${path}/`.startsWith(folder));
  if (stray) throw new ConfigurationError(`${stray} is not in the folder ${folder} of the drop bucket.`);
  if (reprocess && paths.length === 0) throw new ConfigurationError('Give the paths that are to be read.');
  if (since && !reprocess && !force) throw new ConfigurationError('since goes with reprocess or force.');
  if (importing) checkImport(importing, given.paths, importableTables(deployed.job, settings));
  const name = scheduledTime ? loadRequestName(scheduledTime, target) : loadRequestName(startedAt, owner);
  const own: LoadRequest = {
    name,
    paths,
    force,
    reprocess,
    since,
    resync,
    importing,
    onlyFinishes,
    chunkSizeBytes,
    parameters,
  };
  return { given, target, own };
}

function checkImport({ table }: Importing, paths: string[] | undefined, tables: string[]): void {
  if (!tables.includes(table))
    throw new ConfigurationError(`This target cannot import ${table}. It can import: ${tables.join(', ') || 'none'}.`);
  if (paths?.length !== 1) throw new ConfigurationError('Give the one path of the table that is to be imported.');
}

/** An execution that a person or a schedule started puts its own load request in the inbox. */
export async function accept(deployed: DeployedJob, invocation: Beginning): Promise<Progress> {
  const owner = invocation.driver;
  await checkFormat(deployed.runtime.store);
  const { given, target, own } = await readInput(deployed, invocation);
  const { announcement, dryRun, scheduledTime } = given;
  const inbox = new Inbox(deployed.runtime.store, deployed.job.name, target);
  if (!announcement && !dryRun && (!scheduledTime || (await inbox.claim(own.name, owner)))) await inbox.put(own);
  return {
    next: 'begin',
    startedAt: invocation.startedAt,
    driver: owner,
    target,
    announcement: announcement ?? own.name,
    dryRun,
  };
}
