import { InputError, messageOf } from '../../base/errors.ts';
import { groupedBy } from '../../base/groups.ts';
import { readErasures } from '../../core/erasure/suppression.ts';
import { asStored } from '../../core/tables/exact-timestamps.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkKey } from '../../core/workflow/staged-files.ts';
import { perChunk, type Step, shownAs, split } from '../../core/workflow/step.ts';
import { isFaultOfTheStatement } from '../../duckdb/failures.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { aliased, columns, conformed, join, name, type Sql, sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';
import { cluesInBits, type Evidence } from '../conventions/clues.ts';
import type { Conventions } from '../conventions/conventions.ts';
import { decideConventions, expectedConventions, withConventions } from '../conventions/source-conventions.ts';
import { originOfRows } from '../corrections/paths-read-again.ts';
import type { IntakeSettings } from '../source.ts';
import { sourceNamed, withReading } from '../source.ts';
import { BETWEEN_REMARKS, type Remark } from '../values/remarks.ts';
import type { JobInput } from './job-input.ts';
import { holdsRecords } from './plan-chunks.ts';
import { CHUNKS, STAGING, type StagedChunk } from './run-input.ts';

const NOTES = columns({ part_no: 'int', line_no: 'bigint', clues: 'int', remarks: 'text' });
const IS_NOTABLE = sql`clues > 0 OR remarks <> ''`;

/**
 * Writes each chunk as one typed Parquet file. A source's conventions may be proved by its last row, so its chunks are
 * first staged with the expected ones, and staged again if the run decides on others.
 */
export function stageChunks<Settings extends IntakeSettings>(input: JobInput<Settings>): Step<Settings>[] {
  const readingOf = (run: Run<Settings>, source: string) =>
    withReading(run, sourceNamed(input.sources(run.settings, run.request), source));
  const first = perChunk(STAGING.name, CHUNKS, async (run: Run<Settings>, chunk) =>
    stage(run, chunk, await expectedConventions(readingOf(run, chunk.source), chunk.source)),
  );

  const decide = split('decide-conventions', async (run: Run<Settings>) => {
    const staged = (await run.work.resultsOf(first)).map((chunk, index) => ({ ...chunk, index }));
    const outdated: { index: number; conventions: Conventions }[] = [];
    for (const chunks of groupedBy(staged, ({ source }) => source)) {
      const evidence = chunks.flatMap((chunk) => chunk.evidence);
      const source = chunks[0]?.source ?? '';
      const conventions = await decideConventions(readingOf(run, source), source, evidence);
      if (conventions) outdated.push(...chunks.map(({ index }) => ({ index, conventions })));
    }
    return outdated;
  });

  const again = perChunk('stage-again', decide, async (run: Run<Settings>, { index, conventions }) => {
    const chunk = await run.work.chunk(CHUNKS, index);
    await run.work.replaceResult(first, index, await stage(run, chunk, conventions));
  });

  async function stage(given: Run<Settings>, planned: Chunk, conventions: Conventions): Promise<StagedChunk> {
    const run = { ...given, settings: { ...readingOf(given, planned.source).settings, ...conventions } };
    const chunk = withConventions(planned, conventions);
    const staging = await input.stage(run, chunk);
    const { into, rows, keptApart = 0, counters = {}, usersSql, located = false, inspect } = staging;
    const flags = Object.entries(counters).map(([counter, value], n) => ({
      counter,
      value,
      column: { name: `counter_${n}`, type: 'boolean' } as const,
    }));
    // Few rows need their notes, and a null is written much sooner.
    const notes = NOTES.map((column): [string, Sql] => [
      column.name,
      sql`CASE WHEN ${IS_NOTABLE} OR ${located} THEN ${name(column.name)} END`,
    ]);
    const computed = run.warehouse.capabilities.runsDuckdbSql ? [] : (into.computed ?? []);
    const added: [string, Sql][] = [
      ...flags.map(({ column, value }): [string, Sql] => [column.name, value]),
      ...computed.map(({ name, value }): [string, Sql] => [
        name,
        sql`CASE WHEN reject_reason IS NULL THEN ${value} END`,
      ]),
    ];
    if (into.columns.includes(ORIGIN)) added.push([ORIGIN.name, originOfRows(run, chunk)]);
    const list = [sql`* REPLACE (${aliased(notes)})`, ...added.map((each) => aliased([each]))];
    const flagged = sql`SELECT ${join(list)} FROM (${rows})`;
    const kept = [...into.columns, ...computed, ...NOTES, ...flags.map(({ column }) => column)];
    const path = run.scratch.file('parquet');
    const records = await run.engine.run(writeParquet(conformed(flagged, asStored(kept)), path)).catch((cause) => {
      if (!usersSql || !isFaultOfTheStatement(cause)) throw cause;
      throw new InputError(`${usersSql} failed for a value.`, { detail: messageOf(cause).split('\n')[0], cause });
    });

    const staged = readParquet([path]);
    const totals = flags.map(({ column }) => sql`count_if(${name(column.name)}) AS ${name(column.name)}`);
    const counts = [sql`count_if(${IS_NOTABLE}) AS notable, count(reject_reason) AS rejected`, ...totals];
    const [found] = await run.engine.rows(sql`SELECT ${join(counts)} FROM ${staged}`);
    const counted = Object.fromEntries(
      flags.map(({ counter, column }) => [counter, Number(found?.[column.name] ?? 0)]),
    );
    const { evidence, remarks } = await notesOn(run, chunk, Number(found?.notable) > 0 ? staged : undefined);

    const finding = await inspect?.(staged, counted);
    await run.files.moveIn(chunkKey(run.work.dataset(into), chunk.index), path);
    return {
      table: into.name,
      records: holdsRecords(input.sources(run.settings, run.request), chunk) ? records + keptApart : 0,
      rejected: Number(found?.rejected),
      finding,
      counters: counted,
      source: chunk.source,
      evidence,
      remarks,
    };
  }

  const erasures = readErasures((settings: Settings) => input.tables?.(settings) ?? []);
  return [erasures, shownAs('Reading records', 35, first), decide, again];
}

/** Where each clue and each remark first comes in a chunk. `staged` is missing if no row has either. */
async function notesOn({ engine }: Run, { parts }: Chunk, staged: Sql | undefined) {
  const evidence = parts.flatMap(({ file, layout }): Evidence[] =>
    layout.format === 'delimited' ? (layout.clues ?? []).map((clue) => ({ ...clue, file })) : [],
  );
  const remarks: Remark[] = [];
  if (!staged) return { evidence, remarks };

  const rows = await engine.rows(sql`
    SELECT part_no, clues, remark, min(line) AS line
    FROM (
      SELECT part_no, clues, unnest(string_split(remarks, ${BETWEEN_REMARKS})) AS remark, min(line_no) AS line
      FROM ${staged}
      WHERE ${IS_NOTABLE}
      GROUP BY part_no, clues, remarks
    )
    GROUP BY ALL
    ORDER BY part_no, line, remark`);
  let seen = 0;
  for (const { part_no, clues, remark: text, line } of rows) {
    const file = parts[Number(part_no)]?.file;
    if (!file) continue;
    const location = { file, line: Number(line) };
    evidence.push(...cluesInBits(Number(clues) & ~seen).map((clue) => ({ ...clue, ...location })));
    seen |= Number(clues);
    if (text) remarks.push({ ...location, text });
  }
  return { evidence, remarks };
}
