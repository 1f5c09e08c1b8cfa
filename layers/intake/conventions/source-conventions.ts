import { isDeepStrictEqual } from 'node:util';
import { checksumOf } from '../../base/checksum.ts';
import { readsAgain } from '../../core/records/run-record.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Chunk, DelimitedLayout } from '../chunk.ts';
import type { IntakeSettings } from '../source.ts';
import type { Evidence } from './clues.ts';
import { CONVENTION_NAMES, CONVENTIONS, type Convention, type Conventions, statedReading } from './conventions.ts';
import { decide, type Memory, nextMemory } from './decide.ts';

/* A source's conventions are kept in the ledger, so only a successful run changes them, and a rollback undoes that. */

type Memories = Partial<Record<Convention, Memory>>;

const ledgerIdOf = (source: string) => `conventions ${source}`;

/** An imported table is no feed, so it neither has nor leaves a memory. */
async function recall({ history, request }: Run, source: string): Promise<Memories> {
  return (!request.importing && ((await history.memoOf(ledgerIdOf(source))) as Memories | undefined)) || {};
}

function asConventions(readingOf: (convention: Convention) => string | undefined): Conventions {
  const known = CONVENTION_NAMES.map((convention) => [convention, readingOf(convention)]);
  return Object.fromEntries(known.filter(([, reading]) => reading !== undefined));
}

/** The conventions that a source is first staged with, before the run has seen its values. */
export async function expectedConventions(run: Run<IntakeSettings>, source: string): Promise<Conventions> {
  return expectedFrom(run.settings, await recall(run, source));
}

function expectedFrom(settings: Conventions, memories: Memories): Conventions {
  return asConventions((convention) => {
    const memory = memories[convention];
    return statedReading(settings, convention) ?? (memory?.isContested ? undefined : memory?.reading);
  });
}

/**
 * Decides a source's conventions, and adds them to the run's record and to the ledger. It returns them only if they
 * differ from the expected ones, so that the source must be staged again.
 */
export async function decideConventions(
  run: Run<IntakeSettings>,
  source: string,
  evidence: Evidence[],
): Promise<Conventions | undefined> {
  const { settings, request, stats } = run;
  const memories = await recall(run, source);
  const next: Memories = {};
  const readings = new Map<Convention, string>();
  for (const convention of CONVENTION_NAMES) {
    const decision = decide(convention, {
      stated: statedReading(settings, convention),
      evidence: evidence.filter((clue) => clue.convention === convention),
      memory: memories[convention],
    });
    const memory = nextMemory(convention, memories[convention], decision, readsAgain(request));
    if (memory) next[convention] = memory;
    if (!decision) continue;
    readings.set(convention, decision.reading);
    stats.conventions = [...(stats.conventions ?? []), { source, setting: convention, ...decision }];
  }
  if (!request.importing && !isDeepStrictEqual(next, memories))
    run.loads.push({ id: ledgerIdOf(source), sha256: checksumOf(next), bytes: 0, memo: next });

  const expected = expectedFrom(settings, memories);
  const differs = CONVENTION_NAMES.some((convention) => {
    const { assumed } = CONVENTIONS[convention];
    return (readings.get(convention) ?? assumed) !== (expected[convention] ?? assumed);
  });
  return differs ? asConventions((convention) => readings.get(convention)) : undefined;
}

/** A chunk whose delimited files are split by these conventions. Each keeps the records that its scan found. */
export function withConventions(chunk: Chunk, conventions: Conventions): Chunk {
  function apply(layout: DelimitedLayout): DelimitedLayout {
    const adopts = (convention: Convention) =>
      layout.clues?.some(
        (clue) => !clue.isProof && clue.convention === convention && clue.reading === conventions[convention],
      );
    return {
      ...layout,
      escape: adopts('escape') ? conventions.escape : layout.escape,
      ignoresQuotes: layout.ignoresQuotes || adopts('quotes') || (adopts('escape') && conventions.escape === 'copy'),
      padded: layout.padded || conventions.padding === 'trim',
      nullMark: conventions.null,
    };
  }
  const parts = chunk.parts.map((part) =>
    part.layout.format === 'delimited' ? { ...part, layout: apply(part.layout) } : part,
  );
  return { ...chunk, parts };
}
