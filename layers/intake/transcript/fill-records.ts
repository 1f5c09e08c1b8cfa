import { JsonOutline } from '../text/json-outline.ts';
import { NumberColumn, TextColumn } from './columns.ts';
import type { Filler } from './form.ts';

export function rawFiller(): Filler {
  const raw = new TextColumn('raw');
  return { columns: [raw], adderFor: (text) => (row, start, end) => raw.set(row, text, start, end) };
}

/** `unfamiliar` is null for a record that is familiar: see `JsonOutline`. */
export function jsonFiller(): Filler {
  const raw = new TextColumn('raw');
  const unfamiliar = new NumberColumn('unfamiliar', 'int');
  const outline = new JsonOutline();
  return {
    columns: [raw, unfamiliar],
    adderFor: (text) => (row, start, end) => {
      raw.set(row, text, start, end);
      if (!outline.isFamiliar(text.buffer, start, end)) unfamiliar.set(row, 1);
    },
  };
}
