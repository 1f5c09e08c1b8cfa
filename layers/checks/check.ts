import type { Check, CheckSettings } from '../core/workflow/guards.ts';

export const reasonOf = ({ name }: Check) => `Check failed: ${name}`;

/** The counter of the rows that fail the nth check of the settings. */
export const counterOf = (n: number) => `check ${n}`;

export const checksOn = ({ checks = [] }: CheckSettings, table: string) =>
  checks.flatMap((check, n) => (check.table === table ? { ...check, counter: counterOf(n) } : []));

export const canReject = (settings: CheckSettings, table: string) =>
  checksOn(settings, table).some(({ onFailure }) => onFailure !== 'warn');
