interface Particulars extends ErrorOptions {
  /** Text that may quote record values. It reaches the terminal and the run record, never a log or a notification. */
  detail?: string;
  /** The id of the one input file that is to blame, so that the files dropped with it can still be loaded. */
  fileId?: string;
  /** The full name of the table or view whose query or rules have failed. */
  dataset?: string;
}

/** An error that we can explain. Its message is free of record values, so it may be logged and sent. */
export class MillraceError extends Error {
  readonly detail?: string;
  readonly fileId?: string;
  readonly dataset?: string;

  constructor(message: string, { detail, fileId, dataset, ...options }: Particulars = {}) {
    super(message, options);
    this.detail = detail;
    this.fileId = fileId;
    this.dataset = dataset;
  }
}

/** Trying again would give the same result. Every other error counts as transient. */
export class PermanentError extends MillraceError {}

/** A bad argument, setting or template, found before any work. */
export class ConfigurationError extends PermanentError {}

/** A mistake in a query or a check that shows only once the input's schema is known. */
export class LateConfigurationError extends ConfigurationError {}

/** The input cannot be loaded as it is. */
export class InputError extends PermanentError {}

/** A system outside does not answer or refuses us, and has been waited for. The input waits for the next run. */
export class Unavailable extends MillraceError {}

/** A step has run out of time while work goes on elsewhere. Invoking it again picks that work up. */
export class StillRunning extends MillraceError {}

/** An error in the form in which it is stored. */
export interface Failure {
  message: string;
  detail?: string;
  fileId?: string;
  dataset?: string;
  permanent: boolean;
  /** The settings are at fault, and not the input. */
  inSettings?: boolean;
}

/** In Node's words and in DuckDB's. */
const DISK_FULL = /^(ENOSPC|EDQUOT):|No space left on device|Disk quota exceeded|'max_temp_directory_size'/;

export const isDiskFull = (error: unknown) => DISK_FULL.test(messageOf(error));

export function failureOf(error: unknown): Failure {
  if (error instanceof MillraceError) {
    const { message, detail, fileId, dataset } = error;
    const blame = error instanceof LateConfigurationError && { inSettings: true };
    return { message, detail, fileId, dataset, permanent: error instanceof PermanentError, ...blame };
  }
  // An AWS service names the resource and the permission at fault, and never sees inside a record.
  if (error instanceof Error && '$fault' in error)
    return { message: `${error.name}: ${error.message}`, permanent: false };
  if (isDiskFull(error))
    return { message: 'The disk is full. Make room, and run the same command again.', permanent: false };
  // Engines quote the value they stumbled over, so a foreign message is treated as record data.
  const kind = codeOf(error) ?? (error instanceof Error ? error.name : 'Error');
  return { message: `Unexpected error (${kind}).`, detail: messageOf(error), permanent: false };
}

export function fullText({ message, detail }: Pick<Failure, 'message' | 'detail'>): string {
  return detail ? `${message} ${detail}` : message;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
