/* All that needs the AWS SDK, which only a command for a deployed environment loads. */

export { awsBackend } from './aws-backend.ts';
export { withDeadLetters } from './dead-letter-queue.ts';
export { describeDeployed } from './deployed.ts';
export { examineJob, examineTopicReader } from './doctor.ts';
export { revert } from './releases.ts';
