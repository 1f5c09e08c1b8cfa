import type { Part } from '../chunk.ts';
import { bytesOf } from '../text/bytes.ts';
import { scannerFor } from '../text/scanner.ts';
import { fieldsFiller } from './fill-fields.ts';
import { linesFiller } from './fill-lines.ts';
import { jsonFiller, rawFiller } from './fill-records.ts';
import type { Filler, Findings, Form } from './form.ts';
import { Transcript } from './transcript.ts';

/** A transcript that is to be written. Each part has its text, in UTF-8. */
export interface Order {
  path: string;
  form: Form;
  parts: (Part & { text: Uint8Array })[];
}

export function writeTranscript({ path, form, parts }: Order): Findings {
  const filler = fillerFor(form);
  const wanted = form.kind === 'raw' ? form.wanted : undefined;
  const transcript = new Transcript(path, filler.columns);
  for (const [partNumber, { text, layout, firstRecord, firstLine }] of parts.entries()) {
    const buffer = Buffer.from(text.buffer, text.byteOffset, text.length);
    const add = filler.adderFor(bytesOf(buffer), layout);
    let next = firstRecord;
    scannerFor(layout)(buffer, { firstLine, isEnd: true }, (start, end, line) => {
      const record = next++;
      if (!wanted || wanted.has(record)) add(transcript.startRecord(record, partNumber, line, end - start), start, end);
    });
  }
  transcript.finish();
  return filler.findings?.() ?? { arePlain: [] };
}

function fillerFor(form: Form): Filler {
  if (form.kind === 'fields') return fieldsFiller(form);
  if (form.kind === 'lines') return linesFiller(form);
  return form.kind === 'json' ? jsonFiller() : rawFiller();
}
