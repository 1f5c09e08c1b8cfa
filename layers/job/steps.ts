/* What a job's own staging, validation and steps are written with. */

export { InputError } from '../base/errors.ts';
// The user's checks and conditions.
export { rejectingByChecks, withChecks } from '../checks/apply-checks.ts';
export { canReject, reasonOf } from '../checks/check.ts';
export { columnsReadBy, meets } from '../checks/conditions.ts';
export { isImported, pathOfRow } from '../core/tables/origin.ts';
export { blockCommit } from '../core/workflow/guards.ts';
export { type Run, remember, type StagingRun } from '../core/workflow/run.ts';
export { writeChunkFile } from '../core/workflow/staged-files.ts';
// A step, and what it can do to its run.
export { once } from '../core/workflow/step.ts';
// Staging a chunk.
export type { Chunk } from '../intake/chunk.ts';
export { HALF_SURROGATE, holdsHalfSurrogate, jsonMembers, memberIn } from '../intake/read/json-fields.ts';
export { compactPayload, field, fieldForms, payloadMembers, readPayloads } from '../intake/read/read-payloads.ts';
export { readRecords } from '../intake/read/read-records.ts';
export { isUnreadable, readTable } from '../intake/read/read-table.ts';
export type { Counters } from '../intake/steps/counters.ts';
export { type StagedTable, type Staging, stagedTable } from '../intake/steps/job-input.ts';
// What has been read, worked out and stored.
export { inputOf, onOwnRows } from '../intake/steps/run-input.ts';
export { readStoredRows } from '../intake/table-feed.ts';
export { joinedTexts, using } from '../intake/values/text.ts';
export { wasImported } from '../outputs/append/import.ts';
export { storedRows } from '../outputs/append/replacement.ts';
export { hasLoggedValue, refuseBrokenSnapshots, stageChanges } from '../outputs/history/change-events.ts';
export { queryResults } from '../queries/results.ts';
