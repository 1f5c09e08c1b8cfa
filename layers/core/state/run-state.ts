import type { Failure } from '../../base/errors.ts';
import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { findRecord, isDry, type RunAddress, type RunRecord } from '../records/run-record.ts';
import type { Versions } from '../tables/table.ts';
import { workFolderOf } from '../workflow/checkpoints.ts';
import { findHold, holdScope } from './hold.ts';
import { findOpenRun } from './open-run.ts';

/** A commit that has begun. */
export interface CommitIntent {
  /** The step that makes it. */
  step: string;
  versionsBefore: Versions;
  /** The owners that have tried it. */
  attempts: string[];
}

/** The states that a run writes down as it enters them. */
export type StoredState =
  /** A rollback that has changed nothing yet, but keeps other jobs out of the scope with this message. */
  | { phase: 'holding'; message: string }
  /** It has begun to deliver, ahead of its commit. */
  | { phase: 'delivering'; since: string }
  /** It has begun its commit, and may have come further. `since` is the first step that the world could see. */
  | { phase: 'committing'; since: string; intent: CommitIntent }
  /** Its commit cannot succeed, and its tables are being put back. */
  | { phase: 'undoing'; since: string; intent: CommitIntent; failure: Failure }
  /** Its tables are as they were before it: by its own doing, after a failure, or by a rollback. */
  | { phase: 'undone'; failure?: Failure };

/**
 * Where a run stands. It is kept in the run's record, the open pointer, the hold and two files of the work area, and
 * only `stateOf` works it out from them. It does not say whether anyone is still at work on the run.
 */
export type RunState =
  /** Nothing of it can be seen yet, so it may be dropped. */
  | { phase: 'staging' }
  | StoredState
  /** Its record is final, and only the clean-up is left. */
  | { phase: 'ended' }
  /** It has been cleaned up. */
  | { phase: 'closed' };

/** The world may have seen something of such a run, so it is either finished or taken back, never dropped. */
export type Unfinished = Extract<RunState, { since: string }>;

export const isUnfinished = (state: RunState): state is Unfinished => 'since' in state;

type StoredIntent = Partial<CommitIntent> & { undoing?: Failure; undone?: boolean };

const INTENT = 'commit.json';
const DELIVERING = 'pledge.json';
/** All of a work area that a rollback needs. */
export const STATE_FILES = [INTENT, DELIVERING];

type RunInScope = RunAddress & { scope: string };

export async function stateOf(store: ObjectStore, run: RunInScope, status: RunRecord['status']): Promise<RunState> {
  const open = await findOpenRun(store, run.job, run.scope, isDry(run.runId));
  if (open?.runId !== run.runId) return { phase: 'closed' };
  if (status === 'succeeded' || status === 'skipped') return { phase: 'ended' };

  const stored = await getJson<StoredIntent>(store, workFolderOf(run) + INTENT);
  if (stored?.undone) return { phase: 'undone', failure: stored.undoing };
  const deliversSince = await getJson<string>(store, workFolderOf(run) + DELIVERING);
  if (stored?.step) {
    const { step, versionsBefore = {}, attempts = [], undoing } = stored;
    const commit = { since: deliversSince ?? step, intent: { step, versionsBefore, attempts } };
    return undoing ? { phase: 'undoing', ...commit, failure: undoing } : { phase: 'committing', ...commit };
  }
  if (deliversSince) return { phase: 'delivering', since: deliversSince };
  if (status === 'failed') return { phase: 'ended' };
  const hold = await findHold(store, run.scope);
  return hold?.runId === run.runId ? { phase: 'holding', message: hold.message } : { phase: 'staging' };
}

/** Each change of state is one write. */
export function saveState(store: ObjectStore, run: RunInScope, state: StoredState): Promise<void> {
  const saveIntent = (intent: StoredIntent) => putJson(store, workFolderOf(run) + INTENT, intent);
  switch (state.phase) {
    case 'holding':
      return holdScope(store, run.scope, { job: run.job, runId: run.runId, message: state.message });
    case 'delivering':
      return putJson(store, workFolderOf(run) + DELIVERING, state.since);
    case 'committing':
      return saveIntent(state.intent);
    case 'undoing':
      return saveIntent({ ...state.intent, undoing: state.failure });
    case 'undone':
      return saveIntent({ undoing: state.failure, undone: true });
  }
}

/** The open run of a job and scope with its record and state. It has no record if it died before writing one. */
export async function inspectOpenRun(store: ObjectStore, job: string, scope: string) {
  const open = await findOpenRun(store, job, scope);
  if (!open) return undefined;
  const record = await findRecord(store, open);
  return { open, record, state: await stateOf(store, open, record?.status ?? 'failed') };
}
