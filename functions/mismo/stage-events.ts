import { counted } from '../../layers/base/plurals.ts';
import { rejectingByChecks } from '../../layers/checks/apply-checks.ts';
import { originOfRows } from '../../layers/intake/corrections/paths-read-again.ts';
import type { Counters } from '../../layers/intake/steps/counters.ts';
import { planChunks } from '../../layers/intake/steps/plan-chunks.ts';
import { stageChunks } from '../../layers/intake/steps/stage-chunks.ts';
import { failsToConvert } from '../../layers/intake/values/nulls.ts';
import { sparkFieldsOf } from '../../layers/spark-sql/column-types.ts';
import { firstOf, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { field, readEvents, typedFields } from './event-fields.ts';
import { eventLines } from './layouts.ts';
import { documentOf, withSlotColumns, withSlots } from './render-xml.ts';
import { rulesFor } from './rules.ts';
import type { MismoSettings } from './settings.ts';
import { checkedColumns, stagedEvents, tables } from './tables.ts';
import { expectedFields, parseTemplate, placeholdersOf } from './template.ts';

export const plan = planChunks<MismoSettings>({
  load: () => 'new files',
  sources: () => [eventLines],
  isSlow: ({ xml }) => xml === 'files',
});

/**
 * A document is several times the size of its values, so DuckDB renders it where it is written, from the staged slots.
 * Athena cannot, as a template may be larger than its statements. The finding says which has been staged.
 */
export const stageEvents = stageChunks('stage-events', plan, async (run, chunk) => {
  const { settings } = run;
  const template = parseTemplate(settings.template);
  const furtherFields = [
    ...placeholdersOf(template).map((placeholder) => placeholder.field),
    ...settings.requiredFields,
  ];
  const events = withSlots(await readEvents(run, chunk, furtherFields), template);
  const reason = firstOf(rulesFor(settings).map(({ when, reason }) => ({ when, value: reason })));

  const checked = await rejectingByChecks(run, {
    table: tables.eventMeta.name,
    fields: sparkFieldsOf(checkedColumns),
    rows: sql`SELECT *, ${reason} AS reject_reason FROM (${events})`,
    where: sql`true`,
  });

  const staged = run.warehouse.dialect.engine === 'duckdb' ? 'slots' : 'documents';
  const document = staged === 'slots' ? null : documentOf(template);
  // The hash ignores white space between the JSON's tokens.
  const rows = sql`
    SELECT *,
      CASE WHEN reject_reason IS NULL THEN md5(json(payload)) END AS payload_hash,
      CASE WHEN reject_reason IS NULL THEN ${document} END AS xml_text,
      ${originOfRows(run, chunk)} AS millrace_file
    FROM (${checked.rows})`;

  const valid = (when: Sql) => sql`reject_reason IS NULL AND ${when}`;
  const counters = Object.fromEntries([
    ['valid', valid(sql`true`)],
    ...expectedFields(template).map((token) => [`filled ${token}`, valid(sql`${field(token)} IS NOT NULL`)]),
    ...typedFields
      .filter(({ type }) => type !== 'text')
      .map((column) => [
        `unreadable ${column.name}`,
        valid(failsToConvert(field(column.name), name(column.name), settings)),
      ]),
  ]);
  return {
    ...checked,
    into: staged === 'slots' ? withSlotColumns(stagedEvents, template) : stagedEvents,
    rows,
    counters: { ...counters, ...checked.counters },
    inspect: async () => staged,
  };
});

export function warningsFrom(counters: Counters, { template }: MismoSettings): string[] {
  if (!counters.valid) return [];
  const unfilled = expectedFields(parseTemplate(template)).filter((token) => !counters[`filled ${token}`]);
  return [
    ...unfilled.map((token) => `No event filled the template's token {{${token.toUpperCase()}}}.`),
    ...typedFields.flatMap(({ name, type }) => {
      const count = counters[`unreadable ${name}`];
      return count ? `${name} is not a valid ${type} in ${counted(count, 'event')}, and is null in the tables.` : [];
    }),
  ];
}
