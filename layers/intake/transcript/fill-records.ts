import { JsonOutline } from '../text/json-outline.ts';
import { TextColumn } from './columns.ts';
import type { Filler } from './form.ts';

export function rawFiller(): Filler {
  const raw = new TextColumn('raw');
  return { columns: [raw], adderFor: (text) => (row, start, end) => raw.set(row, text, start, end) };
}

/** A record's text is in `familiar` if it is so, and else in `raw`: see `JsonOutline`. */
export function jsonFiller(): Filler {
  const raw = new TextColumn('raw');
  const familiar = new TextColumn('familiar');
  const outline = new JsonOutline();
  let familiarRecords = 0;
  return {
    columns: [raw, familiar],
    adderFor: (text) => (row, start, end) => {
      if (!outline.isFamiliar(text.buffer, start, end)) return raw.set(row, text, start, end);
      familiar.set(row, text, start, end);
      familiarRecords++;
    },
    findings: () => ({ arePlain: [], familiarRecords }),
  };
}
