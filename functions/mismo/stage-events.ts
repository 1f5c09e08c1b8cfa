import {
  blockCommit,
  type Chunk,
  type Counters,
  compactPayload,
  type Run,
  readPayloads,
  rejectingByChecks,
  type StagedTable,
  type Staging,
  stagedTable,
} from '../../layers/job/steps.ts';
import { columns, firstOf, type Sql, sql } from '../../layers/sql/index.ts';
import { checkedColumns, lineColumns, typedFields, usualFields } from './columns.ts';
import { eventLines } from './lines.ts';
import type { MismoSettings } from './options.ts';
import { documentOf, fills, nestableFields, slotColumns, withSlots } from './render-xml.ts';
import { rulesFor } from './rules.ts';
import { expectedFields, fieldsOf, parseTemplate, placeholdersOf } from './template.ts';
import { rejectingInvalid } from './xsd.ts';

/** One row for each line. */
export function stagedEvents({ template }: MismoSettings): StagedTable {
  const pieces = parseTemplate(template);
  const own = [...lineColumns, ...usualFields, ...columns({ payload_hash: 'text' }), ...slotColumns(pieces)];
  return {
    ...stagedTable('events', own, { hasOrigin: true }),
    computed: [{ name: 'xml_text', type: 'text', value: documentOf(pieces) }],
  };
}

export async function stageEvents(run: Run<MismoSettings>, chunk: Chunk): Promise<Staging> {
  const { settings } = run;
  const template = parseTemplate(settings.template);
  const furtherFields = [...fieldsOf(template), ...settings.requiredFields];
  const tokens = placeholdersOf(template).flatMap(({ kind, field }) => (kind === 'token' ? field : []));
  const outside = template.flatMap((piece) => (piece.kind === 'token' ? piece.field : []));
  const nestable = nestableFields(template).filter((each) => !outside.includes(each));
  const events = withSlots(await readPayloads(run, chunk, eventLines, furtherFields, tokens, nestable), template);
  const reason = firstOf(rulesFor(settings).map(({ when, reason }) => ({ when, value: reason })));

  const checked = await rejectingByChecks(run, {
    table: 'event_meta',
    columns: checkedColumns,
    rows: sql`SELECT *, ${reason} AS reject_reason FROM (${events})`,
    where: sql`true`,
  });

  const { xsd } = settings;
  const judged = xsd ? await rejectingInvalid(run, xsd, checked.rows, documentOf(template)) : checked.rows;
  const rows = sql`
    SELECT *,
      CASE WHEN reject_reason IS NULL THEN md5(${compactPayload()}) END AS payload_hash
    FROM (${judged})`;

  const valid = (when: Sql) => sql`reject_reason IS NULL AND ${when}`;
  const counters = Object.fromEntries([
    ['valid', valid(sql`true`)],
    ...expectedFields(template).map((token) => [`filled ${token}`, valid(fills(template, token))]),
  ]);
  return { ...checked, into: stagedEvents(settings), rows, counters: { ...counters, ...checked.counters } };
}

/** A token that no event fills is most likely misspelt, unless it is a usual field or stands in a section. */
export function reviewTokens(run: Run<MismoSettings>, counters: Counters): void {
  if (!counters.valid) return;
  const { template } = run.settings;
  const pieces = parseTemplate(template);
  for (const token of expectedFields(pieces).filter((field) => !counters[`filled ${field}`])) {
    const written = token.toUpperCase();
    const finding = `No event filled the template's token {{${written}}}`;
    const isOutsideSections = pieces.some((piece) => piece.kind === 'token' && piece.field === token);
    if (!isOutsideSections || typedFields.some(({ name }) => name === token)) {
      run.stats.warnings.push(`${finding}.`);
      continue;
    }
    const line = template.split('\n').findIndex((text) =>
      text
        .replace(/\s/g, '')
        .toLowerCase()
        .includes(`{{${token.replace(/\s/g, '')}}}`),
    );
    blockCommit(
      run,
      `${finding}, at its line ${line + 1}. Correct the name, or if events may lack it, put it in a section: ` +
        `{{#${written}}}…{{/${written}}}.`,
    );
  }
}
