import { html } from '../html.ts';
import type { Page } from '../layout.ts';
import type { RunIndex } from '../run-index.ts';
import { unfinishedWrites } from '../unfinished-writes.ts';
import { homeGraph } from './home-graph.ts';
import { graphList } from './list.ts';
import { graphPicture } from './picture.ts';

const LIST = 'As a list';

export async function graphPage(index: RunIndex): Promise<Page> {
  const boxes = await homeGraph(index, await unfinishedWrites(index));
  if (boxes.length === 0) return { title: 'Graph', body: html`<p>There are no runs yet.</p>` };
  const body = html`${graphPicture(boxes, 'All sources, tables and topics')}${graphList(LIST, boxes)}`;
  return { title: 'Graph', body, skipsTo: LIST, isWide: true };
}
