import { CheckOptions, LimitOption } from '../options/check-options.ts';
import { IntakeOptions, IntakeParameters } from '../options/intake-options.ts';

/** The options that every job has: how files are read, and the user's checks. A job extends them with its own. */
export const JobOptions = IntakeOptions.extend(CheckOptions.shape);

/** What one deployed run of any job may be given. */
export const JobParameters = IntakeParameters.extend({ maxRejected: LimitOption.optional() });
