import { beginRun } from '../../../core/executor/begin-run.ts';
import { Inbox, type LoadRequest, timeOf } from '../../../core/inbox/inbox.ts';
import type { RunRequest } from '../../../core/records/run-record.ts';
import { acquireLease, releaseLease } from '../../../core/state/lease.ts';
import { stepsOf } from '../../../core/workflow/workflow.ts';
import type { Invocation, Progress } from '../protocol.ts';
import { accept, readInput } from './accept.ts';
import { type DeployedJob, needsVpc, sendToDeadLetters, targetOf } from './deployed-job.ts';

/** Waits for the lease, and then begins a run on what the inbox holds. */
export async function begin(deployed: DeployedJob, invocation: Invocation & { action: 'begin' }): Promise<Progress> {
  const { runtime, job } = deployed;
  const progress = invocation.progress ?? (await accept(deployed, invocation));
  const { settings, mergesDrops } = targetOf(deployed, progress.target);
  const scope = job.scope(settings);
  const inbox = new Inbox(runtime.store, job.name, progress.target);

  while (progress.dryRun || (await inbox.has(progress.announcement))) {
    if (!(await acquireLease(runtime, scope))) {
      const waitedSeconds = (Date.now() - Date.parse(invocation.startedAt)) / 1000;
      return { ...progress, next: 'wait', waitSeconds: Math.min(Math.ceil(2 + waitedSeconds / 5), 60) };
    }
    const waiting = progress.dryRun ? [(await readInput(deployed, invocation)).own] : await inbox.next(mergesDrops);
    const [oldest, ...later] = waiting;
    if (!oldest) break;
    if (Inbox.isHopeless(oldest)) {
      await sendToDeadLetters(
        deployed,
        progress.target,
        { ...oldest, time: timeOf(oldest) },
        `The runs ${oldest.triedBy?.join(' and ')} did not load it.`,
      );
      await inbox.remove([oldest.name]);
      continue;
    }
    const { record, resumed } = await beginRun(runtime, job, requestFor(deployed, progress, oldest, later));
    const taken = waiting.filter(({ name }) => record.request.announcements?.includes(name));
    if (!resumed && !progress.dryRun) await inbox.markTried(taken, record.runId);
    const [first] = stepsOf(job, record.request);
    const next = needsVpc(deployed, first) ? 'connect' : 'run';
    return { ...progress, next, runId: record.runId, stepsDone: 0, step: first?.name };
  }
  await releaseLease(runtime, scope);
  return { ...progress, next: progress.failure ? 'fail' : 'succeed' };
}

function requestFor(
  deployed: DeployedJob,
  { target, dryRun }: Progress,
  oldest: LoadRequest,
  later: LoadRequest[],
): RunRequest {
  const { folder, settings, mergesDrops } = targetOf(deployed, target);
  const implied = deployed.job.parametersOf?.(settings, { paths: oldest.paths, time: timeOf(oldest) });
  return {
    paths: [...new Set([oldest, ...later].flatMap(({ paths }) => paths))],
    root: mergesDrops && !oldest.importing ? folder : undefined,
    settings: Object.assign({}, settings, implied, oldest.parameters),
    force: oldest.force ?? false,
    reprocess: oldest.reprocess,
    since: oldest.since,
    resync: oldest.resync,
    importing: oldest.importing,
    onlyFinishes: oldest.onlyFinishes,
    subjects: deployed.deployment.subjects,
    dryRun,
    chunkSizeBytes: oldest.chunkSizeBytes ?? deployed.deployment.chunkSizeBytes,
    largestChunkBytes: oldest.chunkSizeBytes ? undefined : deployed.deployment.largestChunkBytes,
    announcements: [oldest, ...later].map(({ name }) => name),
  };
}
