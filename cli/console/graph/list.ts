import { groupedBy } from '../../../layers/base/groups.ts';
import { type Content, html } from '../html.ts';
import { runLink, section, statusWord, tableLink, text } from '../layout.ts';
import { type Box, checkInWords } from './boxes.ts';

export const boxLink = ({ kind, name }: Box) => (kind === 'table' ? tableLink(name) : html`${name}`);

/** A graph as a table of links. */
export function graphList(heading: string, boxes: Box[]): Content {
  const byId = new Map(boxes.map((box) => [box.id, box]));
  const links = boxes.flatMap((box) => box.reads.map((id) => ({ id, box })));
  const readers = new Map(groupedBy(links, ({ id }) => id).map((same) => [same[0]?.id, same.map(({ box }) => box)]));
  const listed = (others: Box[] = []) => others.map((other) => text(boxLink(other)));
  return section(heading, boxes, [
    ['Name', (box) => text(boxLink(box))],
    ['Kind', ({ kind }) => kind],
    ['Status', ({ status, run }) => status && (run ? runLink(run, statusWord(status)) : statusWord(status))],
    ['Rows', ({ rows }) => rows, 'number'],
    ['Failed checks', ({ failedChecks = [] }) => failedChecks.map((check) => text(checkInWords(check)))],
    ['Reads', ({ reads }) => listed(reads.flatMap((id) => byId.get(id) ?? []))],
    ['Feeds', ({ id }) => listed(readers.get(id))],
  ]);
}
