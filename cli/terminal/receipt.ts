import { withCommas } from '../../layers/base/plurals.ts';
import type { Erased, OutOfReach, Receipt } from '../../layers/core/records/receipt.ts';
import { tableOf } from './table.ts';

const ERASED: Record<Erased['what'], string> = {
  rows: 'rows removed',
  'blanked rows': 'rows blanked',
  'old files': 'old files deleted',
  rejects: 'rejects blanked',
  'run records': 'run records blanked',
  'staged files': 'staged files deleted',
  'query results': 'query results deleted',
  documents: 'documents removed',
  events: 'events removed',
  tombstones: 'tombstones sent',
};

const OUT_OF_REACH: Record<OutOfReach['what'], string> = {
  input: 'input that gave the subject',
  'possible input': 'input that may have given it',
  table: 'table that is not listed',
  consumers: 'consumers of',
  documents: 'documents',
  exports: 'exports',
};

/** What an erasure has removed, and what it cannot reach. It is empty for any other run. */
export function receiptOf({ erased = [], outOfReach = [] }: Receipt) {
  const counts = erased
    .toSorted((a, b) => Object.keys(ERASED).indexOf(a.what) - Object.keys(ERASED).indexOf(b.what))
    .map(({ what, where, count }) => [ERASED[what], withCommas(count), where]);
  const beyond = outOfReach
    .toSorted((a, b) => Object.keys(OUT_OF_REACH).indexOf(a.what) - Object.keys(OUT_OF_REACH).indexOf(b.what))
    .map(({ what, name }) => [OUT_OF_REACH[what], name]);
  return [
    { title: 'Erased', header: ['what', 'count', 'where'], rows: counts },
    { title: 'Out of reach', header: ['out of reach', 'name'], rows: beyond },
  ].filter(({ rows }) => rows.length > 0);
}

export const receiptTables = (receipt: Receipt) =>
  receiptOf(receipt).map(({ header, rows }) =>
    tableOf(
      header,
      rows,
      header.map((name) => name === 'count'),
    ),
  );
