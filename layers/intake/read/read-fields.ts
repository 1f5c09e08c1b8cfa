import type { Sql } from '../../sql/sql.ts';
import type { Chunk, DelimitedLayout } from '../chunk.ts';
import { Fields } from '../text/fields.ts';
import { faultOfRow } from '../text/row-faults.ts';
import type { AddRecord, ChunkAccess } from './read-records.ts';
import { transcribe } from './read-records.ts';
import { byteTable, type Transcript } from './transcript.ts';

const NOTHING = Buffer.alloc(0);

/** A chunk of delimited files as text: record_no, part_no, line_no, field_0, field_1 and so on, and `row_fault`. */
export function readFields(access: ChunkAccess, chunk: Chunk, count: number): Promise<Sql> {
  const texts = [...Array.from({ length: count }, (_, n) => `field_${n}`), 'row_fault'];
  return transcribe(access, chunk, texts, (transcript, text, { layout }) => {
    if (layout.format !== 'delimited') throw new TypeError('The parts of a chunk share one format.');
    return fieldAdder(transcript, text, layout);
  });
}

function fieldAdder(transcript: Transcript, text: Buffer, layout: DelimitedLayout): AddRecord {
  const fields = new Fields(layout);
  const { positions, padded, minFields } = layout;
  const isInOrder = !padded && minFields === positions.length && positions.every((field, n) => field === n);
  const table = byteTable(layout);
  const addWhole = (value: Buffer) => transcript.add(value, 0, value.length, false);

  function addField(field: number): void {
    const value = field < 0 || fields.isNull(text, field) ? NOTHING : fields.rewritten(text, field);
    if (value) addWhole(value);
    else transcript.add(text, fields.start(field), fields.end(field), fields.hasDoubledQuotes(field));
  }

  return (start, end) => {
    if (isInOrder && transcript.addFields(text, start, end, table, minFields)) return addWhole(NOTHING);
    const fault = faultOfRow(fields, layout, text, start, end);
    for (const field of positions) addField(fault ? -1 : field);
    addWhole(fault ?? NOTHING);
  };
}
