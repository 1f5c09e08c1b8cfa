import type { ObjectStore } from '../../layers/core/ports/object-store.ts';
import type { RunAddress } from '../../layers/core/records/run-record.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { sql } from '../../layers/sql/index.ts';
import { haveRejectsExpired, reasonsOf, rejectRows, someRejects } from '../rejects.ts';
import { html } from './html.ts';
import { figure, jobLink, type Page, paged, pathOf, runLink, section, text } from './layout.ts';

const MAX_REASONS = 25;

export async function rejectsPage(store: ObjectStore, run: RunAddress, url: URL): Promise<Page> {
  const heading = { title: 'Rejects', trail: [jobLink(run.job), runLink(run)] };
  if (await haveRejectsExpired(store, run))
    return { ...heading, body: html`<p>These rejects have expired, by the setting retentionDays.rejects.</p>` };
  const search = url.searchParams.get('q') ?? '';
  const reason = url.searchParams.get('reason');
  return withReader(async (reader) => {
    const found = sql`(
      FROM ${await rejectRows(reader, store, run)}
      WHERE contains(lower(concat_ws(chr(10), file, reason, raw)), lower(${search})))`;
    const chosen = reason === null ? found : sql`(FROM ${found} WHERE reason = ${reason})`;
    const total = Number((await reader.engine.rows(sql`SELECT count(*) AS total FROM ${chosen}`))[0]?.total);
    const { start, end, links } = paged(url, total);
    const reasonLink = (reason: string) =>
      html`<a class="text" href="?${String(new URLSearchParams({ q: search, reason }))}">${reason}</a>`;

    const body = html`
      <form role="search">
        <label>Search <input type="search" name="q" value="${search}"></label>
        <button>Search</button>
        ${(search !== '' || reason !== null) && html`<a href="${pathOf(run)}/rejects">Show all</a>`}
      </form>
      ${section('By reason', await reasonsOf(reader, found, MAX_REASONS), [
        ['Reason', ({ reason }) => reasonLink(reason)],
        ['Records', ({ count }) => figure(count), 'number'],
      ])}
      ${total === 0 && html`<p>No reject matches.</p>`}
      ${section(
        reason === null ? 'Records' : `Records: ${reason}`,
        await someRejects(reader, chosen, end - start, start),
        [
          ['File', ({ file }) => text(file)],
          ['Line', ({ line }) => figure(line ?? undefined), 'number'],
          ['Reason', ({ reason }) => text(reason)],
          ['Record', ({ raw }) => html`<code>${raw}</code>`],
        ],
        { after: links },
      )}`;
    return { ...heading, body };
  });
}
