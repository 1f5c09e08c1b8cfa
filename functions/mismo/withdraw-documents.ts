import { counted } from '../../layers/base/plurals.ts';
import { MAX_PARTS, partOf } from '../../layers/core/ports/warehouse.ts';
import type { RunRecord } from '../../layers/core/records/run-record.ts';
import { pathOfRow } from '../../layers/core/tables/origin.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import { isOneOf } from '../../layers/core/workflow/listed-texts.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { readFiles } from '../../layers/core/workflow/staged-files.ts';
import { perChunk, split } from '../../layers/core/workflow/step.ts';
import { columns } from '../../layers/sql/columns.ts';
import type { Sql } from '../../layers/sql/sql.ts';
import { sql } from '../../layers/sql/sql.ts';
import { bundleName, FILE_NAME, withoutDeclaration, writeBundle } from './documents.ts';
import { findReplaced, type Replacement, storedRows } from './replacement.ts';
import type { MismoSettings } from './settings.ts';
import { stagedEvents, tables } from './tables.ts';
import { validation } from './validate-events.ts';
import { writeXml } from './write-xml.ts';

/* The documents of the events that a run replaces are taken out of the output. Only the tables know them. */

/** An earlier run's bundle and the documents that it keeps, or else the events whose own files go. */
interface Withdrawal {
  bundle?: string;
  exported: string[];
}

const eventIds: Table = { name: 'withdrawn', columns: columns({ event_id: 'text' }) };
const documents: Table = { name: 'documents', columns: columns({ event_id: 'text', xml_text: 'text' }) };

export const listOldDocuments = split('list-old-documents', async (run: Run<MismoSettings>): Promise<Withdrawal[]> => {
  const { warehouse, work, history, stats, settings } = run;
  const replacement = await work.resultOf(findReplaced);
  if (!replacement) return [];
  const { kept, replaced } = await storedRows(run, tables.xmlOutRecord, replacement);
  const accepted = await validation.accepted(run, stagedEvents);
  const isGone = sql`NOT EXISTS (SELECT 1 FROM ${accepted} AS fresh WHERE fresh.event_id = replaced.event_id)`;
  const runs = await warehouse.select(sql`
    SELECT run_id, count(*) AS total, count(*) - count(fresh.event_id) AS gone
    FROM (${replaced}) AS replaced
    LEFT JOIN ${accepted} AS fresh ON fresh.event_id = replaced.event_id
    GROUP BY run_id
    ORDER BY run_id`);
  if (runs.some(({ gone }) => Number(gone) > 0))
    await warnOfCopies(run, replacement, sql`SELECT event_id FROM (${replaced}) AS replaced WHERE ${isGone}`);

  const withdrawals: Withdrawal[] = [];
  const withOwnFiles: string[] = [];
  for (const { run_id, total, gone } of runs) {
    const record = await history.recordOf(`${run_id}`);
    if (record?.output !== run.output.location) {
      const place = record?.output ?? 'another place';
      stats.warnings.push(`Run ${run_id} delivered to ${place}, so the documents that are replaced stay there.`);
    } else if (Object(record.request.settings).xml === 'bundle')
      withdrawals.push(...(await bundlesOf(run, record, Number(total) < record.accepted && kept)));
    // The file of an event that is accepted again is overwritten.
    else if (Number(gone) > 0 || settings.xml === 'bundle') withOwnFiles.push(record.runId);
  }
  if (withOwnFiles.length === 0) return withdrawals;
  const withdrawn = sql`
    SELECT event_id
    FROM (${replaced}) AS replaced
    WHERE ${await isOneOf(run, sql`run_id`, 'runs_with_files', withOwnFiles)}
      AND ${settings.xml === 'bundle' ? true : isGone}`;
  const keys = await warehouse.export(withdrawn, work.exportOf(eventIds));
  return [...withdrawals, ...keys.map((key) => ({ exported: [key] }))];
});

/** It is not known which bundle holds which document, so those that stay are spread over the run's bundles anew. */
async function bundlesOf(
  { warehouse, work }: Run,
  { runId, steps }: RunRecord,
  kept: Sql | false,
): Promise<Withdrawal[]> {
  const bundles = steps.find(({ name }) => name === writeXml.name)?.chunks ?? 1;
  const keys = kept
    ? await warehouse.export(
        sql`SELECT event_id, xml_text FROM (${kept}) AS kept WHERE run_id = ${runId}`,
        work.exportOf(documents, `bundles-${runId}`),
        sql`(row_number() OVER () - 1) % ${Math.min(bundles, MAX_PARTS)}`,
      )
    : [];
  return Array.from({ length: bundles }, (_, index) => ({
    bundle: bundleName(runId, index),
    exported: keys.filter((key) => partOf(key) === index),
  }));
}

/** A copy in another file was skipped or rejected because of the event that now goes. */
async function warnOfCopies(run: Run, replacement: Replacement, gone: Sql): Promise<void> {
  const { kept } = await storedRows(run, tables.kafkaEvent, replacement);
  const [copies] = await run.warehouse.select(sql`
    SELECT count(DISTINCT event_id) AS total, min(coalesce(${pathOfRow}, 'the files of run ' || run_id)) AS example
    FROM (${kept}) AS kept
    WHERE event_id IN (${gone})`);
  if (!Number(copies?.total)) return;
  run.stats.warnings.push(
    `${counted(Number(copies?.total), 'event')} that this run takes out also came from elsewhere, such as ` +
      `${copies?.example}. To load those copies, reprocess their files.`,
  );
}

export const withdrawDocuments = perChunk('withdraw-documents', listOldDocuments, async (run, { bundle, exported }) => {
  const { engine, output } = run;
  if (!bundle) {
    const names = sql`SELECT ${FILE_NAME} AS name FROM ${await readFiles(run, exported)}`;
    return engine.eachBatch(names, (batch) => output.remove(batch.map(({ name }) => `${name}`)));
  }
  if (exported.length === 0) return output.remove([bundle]);
  const kept = sql`
    SELECT row_number() OVER (ORDER BY event_id) AS record_no, xml_text
    FROM ${await readFiles(run, exported)}`;
  await writeBundle(run, kept, withoutDeclaration(sql`xml_text`), bundle);
});
