import { eachAtMost } from '../../layers/base/concurrency.ts';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import { chunkName } from '../../layers/core/workflow/checkpoints.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { perChunk } from '../../layers/core/workflow/step.ts';
import { type Sql, sql } from '../../layers/sql/sql.ts';
import type { MismoSettings } from './settings.ts';
import { plan } from './stage-events.ts';
import { stagedEvents } from './tables.ts';
import { validation } from './validate-events.ts';

/** Names depend only on the event or the chunk, so writing again replaces files and adds none. */
export const writeXml = perChunk('write-xml', plan.chunks, async (run: Run<MismoSettings>, chunk) => {
  const events = await validation.acceptedOfChunk(run, stagedEvents, chunk);
  if (run.settings.xml === 'files') await writeFiles(run, events);
  else await writeBundle(run, events, `bundle-${run.id}-${chunkName(chunk.index)}.xml`);
});

/**
 * The readable part of a name cannot leave the folder. The hash tells apart ids that it makes alike, or that differ in
 * case.
 */
function writeFiles({ engine, output }: Run, events: Sql): Promise<void> {
  const files = sql`
    SELECT coalesce(nullif(trim(regexp_replace(left(event_id, 80), '[^A-Za-z0-9_]+', '-', 'g'), '-_'), ''), 'event')
      || '-' || left(sha256(event_id), 24) || '.xml' AS name, xml_text
    FROM ${events}`;
  return engine.eachBatch(files, (batch) =>
    eachAtMost(SMALL_OBJECTS.concurrency, batch, ({ name, xml_text }) => output.put(`${name}`, `${xml_text}\n`)),
  );
}

async function writeBundle(run: Run<MismoSettings>, events: Sql, key: string): Promise<void> {
  const declaration = /^<\?xml\s[^>]*\?>\s*/.exec(run.settings.template)?.[0] ?? '';
  // Cut as bytes, which need not be counted.
  const document = sql`encode(xml_text)[${Buffer.byteLength(declaration) + 1}:]`;
  const path = run.scratch.file('xml');
  const written = await run.engine.run(sql`
    COPY (
      WITH parts AS (
        SELECT -1 AS record_no, encode(${'<?xml version="1.0" encoding="UTF-8"?>\n<DOCUMENTS>'}) AS text
        UNION ALL
        SELECT record_no, ${document} FROM ${events}
        UNION ALL
        SELECT NULL, encode('</DOCUMENTS>')
      )
      SELECT text || encode(chr(10))
      FROM parts
      ORDER BY record_no NULLS LAST
    ) TO ${path} (FORMAT blob)`);
  if (written > 2) await run.output.moveIn(key, path);
}
