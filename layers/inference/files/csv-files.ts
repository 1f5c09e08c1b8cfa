import { InputError } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Chunk, Layout, Part } from '../../intake/chunk.ts';
import { readFields } from '../../intake/read/read-fields.ts';
import { readTable } from '../../intake/read/read-table.ts';
import { columnKey, type IntakeSettings, type SourceColumn } from '../../intake/source.ts';
import { textOf } from '../../intake/transcript/field-column.ts';
import { columnTypeOf, sparkTypeOf } from '../../spark-sql/column-types.ts';
import { sameName } from '../../spark-sql/resolve/names.ts';
import { type Field, sparkName } from '../../spark-sql/types.ts';
import { join, name, sql } from '../../sql/index.ts';
import { type ColumnFit, findFits, typeOfFits } from './csv-types.ts';
import type { FileFormat, FileSource } from './file-source.ts';

/** As Spark names them: a column without a name by its position, and equal names with theirs. */
function namesOf(layout: Layout): string[] {
  const written = layout.format === 'delimited' ? (layout.names ?? []).slice(0, layout.minFields) : [];
  const keys = written.map((each) => each.toLowerCase());
  const isRepeated = (key = '') => keys.indexOf(key) !== keys.lastIndexOf(key);
  return written.map((each, n) => (each === '' ? `_c${n}` : isRepeated(keys[n]) ? `${each}${n}` : each));
}

/** Each name once, as it is first written. */
function namesIn(layouts: Layout[]): string[] {
  const all = [...new Set(layouts.flatMap(namesOf))];
  return all.filter((each, n) => all.findIndex((other) => sameName(each, other)) === n);
}

/** A schema may write `Branch ID` as branch_id. */
function positionOf(wanted: string, names: string[], { schema }: FileSource): number {
  const exact = names.findIndex((each) => sameName(each, wanted));
  return exact < 0 && schema ? names.findIndex((each) => columnKey(each) === columnKey(wanted)) : exact;
}

function withPositions(chunk: Chunk, wanted: string[], source: FileSource): Chunk {
  const parts = chunk.parts.map((part) => {
    const names = namesOf(part.layout);
    const positions = wanted.map((each) => positionOf(each, names, source));
    return part.layout.format === 'delimited' ? { ...part, layout: { ...part.layout, positions } } : part;
  });
  return { ...chunk, parts };
}

/** A first row that is taken for a header would be lost, and would give the others wrong names. */
function checkHeader({ file, layout }: Part, source: FileSource, known: Field[] | undefined): void {
  if (source.hasHeader === false) return;
  const names = namesOf(layout);
  const stop = (why: string, advice: string) => new InputError(`${file.name} ${why}. ${advice}`, { fileId: file.id });
  const ifNone = 'If it has no header, give header => false.';
  const missing = known?.filter((field) => positionOf(field.name, names, source) < 0) ?? [];
  if (known?.length && missing.length === known.length)
    throw stop(`has none of the columns of ${source.name} in its first line`, `${ifNone} Or move the file away.`);
  if (source.schema && missing[0] && names.length === source.schema.length)
    throw stop(
      `has no column ${missing[0].name}`,
      'A schema is matched with a header by name, so use the names there.',
    );
  if (!known && source.hasHeader === undefined && names.some((each) => !/\p{L}/u.test(each)))
    throw stop('has a first line that does not look like a header', `If it is one, give header => true. ${ifNone}`);
}

async function checkFirstRows({ engine }: Run, { parts }: Chunk, texts: ReturnType<typeof sql>): Promise<void> {
  const [bad] = await engine.rows(sql`
    SELECT part_no FROM (${texts}) GROUP BY part_no HAVING count(row_fault) = count(*) ORDER BY 1 LIMIT 1`);
  const part = bad && parts[Number(bad.part_no)];
  if (!part || part.recordsBefore > 0) return;
  throw new InputError(
    `No row of ${part.file.name} fits its first line. If that is a title, name the header's line in --header-line.`,
    { fileId: part.file.id },
  );
}

function columnOf({ name, type }: Field, n: number, source: FileSource): SourceColumn {
  const stored = columnTypeOf(type);
  if (typeof stored === 'string') return { name, type: stored, alias: `read_${n}` };
  throw new InputError(`${source.name} reads CSV, which cannot hold ${name} as ${sparkName(type)}.`);
}

export const csvFiles: FileFormat<ColumnFit[]> = {
  name: 'CSV',

  async look(run: Run<IntakeSettings>, chunk, source, known) {
    for (const part of chunk.parts) checkHeader(part, source, known);
    const isKnown = (wanted: string) => [...(known ?? []), ...source.hints].some(({ name }) => sameName(name, wanted));
    const all = namesIn(chunk.parts.map(({ layout }) => layout));
    const names = source.infersTypes && !source.schema ? all.filter((each) => !isKnown(each)) : [];
    if (known && names.length === 0) return [];
    const texts = await readFields(run, withPositions(chunk, names, source), names.length);
    if (!known) await checkFirstRows(run, chunk, texts);
    return findFits(
      run,
      texts,
      names.map((column, n) => ({ column, text: textOf(n) })),
    );
  },

  async fieldsOf(found, layouts, { infersTypes }) {
    const fits = found.flat();
    return namesIn(layouts).map((column) => ({
      name: column,
      type: infersTypes ? typeOfFits(fits.filter((fit) => sameName(fit.column, column))) : 'string',
    }));
  },

  async read(run, chunk, source, fields) {
    const names = namesIn(chunk.parts.map(({ layout }) => layout));
    const taken = fields.map((field) => positionOf(field.name, names, source));
    const further = source.rescuedColumn ? names.filter((_, n) => !taken.includes(n)) : [];
    const all = [...fields, ...further.map((each): Field => ({ name: each, type: 'string' }))];
    const columns = all.map((field, n) => columnOf(field, n, source));
    const positioned = withPositions(
      chunk,
      all.map((field) => field.name),
      source,
    );
    const entries = further.map((key, n) => sql`{key: ${key}, value: ${name(`read_${fields.length + n}`)}}`);
    const lost =
      further.length > 0
        ? sql`list_concat(misfits, list_filter([${join(entries)}], lambda entry: entry.value IS NOT NULL))`
        : sql`misfits`;
    return {
      rows: await readTable(run, positioned, { kind: 'table', name: source.name, columns, rescues: true }),
      values: columns
        .slice(0, fields.length)
        .map(({ type }, n) => ({ value: name(`read_${n}`), type: sparkTypeOf(type) })),
      lost: sql`
        CASE WHEN ${further.length > 0} OR misfit_reason IS NOT NULL
          THEN nullif(CAST(to_json(map_from_entries(${lost})) AS varchar), '{}')
        END`,
      misfit: sql`misfit_reason`,
    };
  },
};
