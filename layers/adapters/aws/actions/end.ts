import { endRun } from '../../../core/executor/end-run.ts';
import { Inbox } from '../../../core/inbox/inbox.ts';
import type { RunRecord } from '../../../core/records/run-record.ts';
import { wasWritten } from '../../../core/records/stats.ts';
import { releaseLease } from '../../../core/state/lease.ts';
import type { MachineState, Progress } from '../protocol.ts';
import { type DeployedJob, sendToDeadLetters, targetOf } from './deployed-job.ts';
import { failureBehind } from './step.ts';

/** Ends the run and releases the lease. The machine begins again if its own load request is still waiting. */
export async function end(deployed: DeployedJob, state: MachineState): Promise<Progress> {
  const { job, runtime } = deployed;
  const { runId = '', stepsDone: _, step: __, manifest: ___, map: ____, ...progress } = state.progress;
  const address = { job: job.name, runId };
  const caught = state.caught && (await failureBehind(deployed, address, state.caught.Error));
  // That is done while the run is still open, so it is repeated until it has succeeded.
  const notify = (ended: RunRecord) => startReaders(deployed, ended).then(() => runtime.notify(ended));
  const { record, isUnfinished } = await endRun({ ...runtime, notify }, job, address, caught);

  const goesOn = !progress.dryRun && !isUnfinished && (await settle(deployed, progress, record));
  await releaseLease(runtime, job.scope(record.request.settings));

  const { status, read, accepted, rejected, skipped } = record;
  const failure = record.failure ? `Run ${runId}: ${record.failure.message}`.slice(0, 8000) : progress.failure;
  return {
    ...progress,
    // A dry run that finds a fault has done its work, and must set off no alarm.
    next: goesOn ? 'begin' : failure && !progress.dryRun ? 'fail' : 'succeed',
    report: { runId, status, read, accepted, rejected, skipped },
    failure,
  };
}

/** Asks for a run of each target that reads a table which this run has written. Its inbox keeps the request. */
async function startReaders({ deployment, sendDrop }: DeployedJob, record: RunRecord): Promise<void> {
  const written = new Set(record.tables.filter(wasWritten).map(({ table }) => table));
  for (const { job, target, folder, tables } of deployment.readers)
    if (tables.some((table) => written.has(table))) await sendDrop(JSON.stringify({ job, target, paths: [folder] }));
}

/** Takes out of the inbox what the run has dealt with, and says whether the execution should begin another. */
async function settle(deployed: DeployedJob, { target, announcement }: Progress, record: RunRecord): Promise<boolean> {
  const { job, runtime } = deployed;
  const { runId, request, failure } = record;
  const inbox = new Inbox(runtime.store, job.name, target);
  const { mergesDrops } = targetOf(deployed, target);
  // Trying again would not help, and with no one file to blame, good files may be among them.
  if (mergesDrops && failure?.permanent && !failure.fileId)
    await sendToDeadLetters(deployed, target, request, `Run ${runId} failed.`);
  const isSettled = (await inbox.settle(record, mergesDrops)) === 'settled';
  return (isSettled || !request.announcements?.includes(announcement)) && inbox.has(announcement);
}
