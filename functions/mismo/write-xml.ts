import { eachAtMost } from '../../layers/base/concurrency.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { perChunk } from '../../layers/core/workflow/step.ts';
import { type Sql, sql } from '../../layers/sql/sql.ts';
import { bundleName, FILE_NAME, writeBundle } from './documents.ts';
import type { MismoSettings } from './settings.ts';
import { plan } from './stage-events.ts';
import { stagedDocuments } from './staged-documents.ts';
import { validation } from './validate-events.ts';

export const writeXml = perChunk('write-xml', plan.chunks, async (run: Run<MismoSettings>, chunk) => {
  const { table, document, inBundle } = await stagedDocuments(run);
  const events = sql`SELECT * FROM ${await validation.acceptedOfChunk(run, table, chunk)}`;
  if (run.settings.xml === 'files')
    return writeFiles(run, sql`SELECT event_id, ${document} AS xml_text FROM (${events})`);
  await writeBundle(run, events, inBundle, bundleName(run.id, chunk.index));
});

function writeFiles({ engine, output }: Run, events: Sql): Promise<void> {
  return engine.eachBatch(sql`SELECT ${FILE_NAME} AS name, xml_text FROM (${events})`, (batch) =>
    eachAtMost(SMALL_OBJECTS.concurrency, batch, ({ name, xml_text }) => output.put(`${name}`, `${xml_text}\n`)),
  );
}
