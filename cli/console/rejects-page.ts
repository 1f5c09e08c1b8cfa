import type { ObjectStore } from '../../layers/core/ports/object-store.ts';
import type { RunAddress } from '../../layers/core/records/run-record.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { type Sql, sql } from '../../layers/sql/index.ts';
import { haveRejectsExpired, reasonsOf, rejectRows, someRejects } from '../rejects.ts';
import { html } from './html.ts';
import { figure, jobLink, type Page, paged, pathOf, runLink, section, text } from './layout.ts';

const [REASONS, RECORDS] = ['By reason', 'Records'];

/** A search finds text in any part of a reject. `north.dat:157` also finds that line of that file. */
function matches(search: string): Sql {
  const [, file, line] = /^(.+):(\d{1,15})$/.exec(search) ?? [];
  const wanted = file?.replaceAll('\\', '/').replace(/^\.?\//, '');
  const isAtLine = wanted
    ? sql`line = ${Number(line)} AND ends_with('/' || lower(replace(file, '\\', '/')), '/' || lower(${wanted}))`
    : false;
  return sql`contains(lower(concat_ws(chr(10), file, reason, raw)), lower(${search})) OR (${isAtLine})`;
}

export async function rejectsPage(store: ObjectStore, run: RunAddress, url: URL): Promise<Page> {
  const heading = { title: 'Rejects', trail: [jobLink(run.job), runLink(run)], isFinal: true };
  if (await haveRejectsExpired(store, run))
    return { ...heading, body: html`<p>These rejects have expired, by the setting retentionDays.rejects.</p>` };
  const search = url.searchParams.get('q')?.trim() ?? '';
  const reason = url.searchParams.get('reason');
  const address = (parameters: Record<string, string>) => `?${new URLSearchParams({ q: search, ...parameters })}`;
  return withReader(async (reader) => {
    const found = sql`(FROM ${await rejectRows(reader, store, run)} WHERE ${matches(search)})`;
    const isChosen = reason === null || sql`reason = ${reason}`;
    const [counts] = await reader.engine.rows(
      sql`SELECT count(DISTINCT reason) AS reasons, count(*) FILTER (${isChosen}) AS records FROM ${found}`,
    );
    const reasons = paged(url, REASONS, Number(counts?.reasons));
    const records = paged(url, RECORDS, Number(counts?.records));

    const anyReason = html`<a href="${address({})}">Any reason</a>`;
    const body = html`
      <form role="search" autocomplete="off">
        <label>Search <input type="search" name="q" value="${search}" placeholder="text, or FILE:LINE"></label>
        ${reason !== null && html`<input type="hidden" name="reason" value="${reason}">`}
        <button>Search</button>
        ${(search !== '' || reason !== null) && html`<a href="${pathOf(run)}/rejects">Show all</a>`}
      </form>
      ${reason !== null && html`<p>${text(html`Only the reason “${reason}”. ${anyReason}`)}</p>`}
      ${records.end === 0 && html`<p>No reject matches.</p>`}
      ${section(
        REASONS,
        await reasonsOf(reader, found, reasons.end - reasons.start, reasons.start),
        [
          ['Reason', ({ reason }) => html`<a class="text" href="${address({ reason })}">${reason}</a>`],
          ['Records', ({ count }) => figure(count), 'number'],
        ],
        { after: reasons.links },
      )}
      ${section(
        RECORDS,
        await someRejects(reader, sql`(FROM ${found} WHERE ${isChosen})`, records.end - records.start, records.start),
        [
          ['Place', ({ file, line }) => text(line === null ? file : `${file}:${line}`)],
          ['Reason', ({ reason }) => text(reason)],
          ['Record', ({ raw }) => text(html`<code>${raw}</code>`)],
        ],
        { after: records.links, stacks: true },
      )}`;
    return { ...heading, body, skipsTo: records.end > 0 ? RECORDS : undefined };
  });
}
