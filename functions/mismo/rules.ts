import { field, fieldForms, reasonOf } from '../../layers/job/steps.ts';
import { join, type Sql, sql } from '../../layers/sql/index.ts';
import { ids } from './columns.ts';
import type { MismoSettings } from './options.ts';
import { INVALID_DOCUMENT } from './xsd.ts';

export interface Rule {
  type: 'SCHEMA' | 'BUSINESS';
  /** It is SQL only in a rule of the type SCHEMA. */
  reason: string | Sql;
  when: Sql;
}

/** In order: the first that applies decides. `field(…)` is a field's text, and a bare name is its typed value. */
export function rulesFor(settings: MismoSettings): Rule[] {
  const missing = (type: Rule['type'], name: string): Rule => ({
    type,
    reason: `Missing ${name}`,
    when: sql`${field(name)} IS NULL`,
  });
  return [
    { type: 'SCHEMA', reason: 'Malformed line', when: sql`layout IS NULL` },
    { type: 'SCHEMA', reason: 'Malformed payload', when: sql`NOT is_json_object` },
    missing('SCHEMA', 'event_id'),
    missing('SCHEMA', 'loan_id'),
    ...ids.map(({ name }): Rule => ({ type: 'SCHEMA', reason: `Rounded ${name}`, when: fieldForms.isRounded(name) })),
    { type: 'SCHEMA', reason: sql`field_fault`, when: sql`field_fault IS NOT NULL` },
    { type: 'SCHEMA', reason: 'Unexpected event_type', when: sql`event_type IS DISTINCT FROM 'MORTGAGE_AMENDMENT'` },
    missing('BUSINESS', 'effective_date'),
    { type: 'BUSINESS', reason: 'Invalid effective_date', when: sql`effective_date IS NULL` },
    {
      type: 'BUSINESS',
      reason: 'Missing new_rate for RATE_CHANGE',
      when: sql`amendment_type = 'RATE_CHANGE' AND ${field('new_rate')} IS NULL`,
    },
    { type: 'BUSINESS', reason: 'Invalid new_rate', when: sql`${field('new_rate')} IS NOT NULL AND new_rate IS NULL` },
    ...['new_term_months', 'prior_rate', 'prior_term_months', 'event_ts', 'ingest_ts'].map(
      (column): Rule => ({
        type: 'BUSINESS',
        reason: `Invalid ${column}`,
        when: fieldForms.failsToConvert(column, settings),
      }),
    ),
    ...settings.requiredFields.map((name) => missing('BUSINESS', name)),
    { type: 'SCHEMA', reason: sql`document_fault`, when: sql`document_fault IS NOT NULL` },
    { type: 'BUSINESS', reason: 'Invalid XML character', when: sql`has_forbidden_character` },
  ];
}

/** The last rule. It needs all events and the stored ones, so duplicates.ts applies it in the warehouse. */
export const CONFLICTING_DUPLICATE = 'Conflicting duplicate event_id';

/** Whether a reject is of the type BUSINESS. A failed check is one. */
export function isBusinessReason(reason: Sql, settings: MismoSettings): Sql {
  const ofRules = rulesFor(settings).flatMap(({ type, reason }) => (type === 'BUSINESS' ? reason : []));
  const listed = [...ofRules, ...(settings.checks ?? []).map(reasonOf), CONFLICTING_DUPLICATE];
  return sql`(${reason} IN (${join(listed)}) OR ${reason} LIKE ${`${INVALID_DOCUMENT}%`})`;
}
