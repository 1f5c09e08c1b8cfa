import { canReject } from '../checks/check.ts';
import { suppressedColumns } from '../core/erasure/suppression.ts';
import { fullName } from '../core/tables/table.ts';
import type { CheckSettings } from '../core/workflow/guards.ts';
import type { Run, StagingRun } from '../core/workflow/run.ts';
import { CHUNKS, onOwnRows } from '../intake/steps/run-input.ts';
import { isLarge } from '../spark-sql/translate.ts';
import type { Sql } from '../sql/index.ts';
import type { QueryRound, Slice, SourceView } from './query.ts';
import { stepsOfRound } from './results.ts';
import { type TranslatedQuery, translate } from './translate.ts';

/** One round of a run's queries, as a step of the query stage sees them. */
export class RunQueries<Settings extends CheckSettings = CheckSettings> {
  readonly run: Run<Settings>;
  readonly round: QueryRound<Settings>;
  readonly steps: ReturnType<typeof stepsOfRound>;

  constructor(run: Run<Settings>, round: QueryRound<Settings>) {
    this.run = run;
    this.round = round;
    this.steps = stepsOfRound(round.round);
  }

  /** Tells the nth query's staged rows from those of the run's other queries. */
  idOf(number: number): string {
    return this.round.round === 1 ? `${number}` : `${this.round.round}_${number}`;
  }

  slices(): Promise<Slice[]> {
    return this.run.work.chunksOf(this.round.slices);
  }

  /** The run, with the engine that takes the warehouse's share of these queries. */
  onOwnRows(): Promise<StagingRun<Settings>> {
    return onOwnRows(this.run, this.round.slices);
  }

  /** The nth query over the rows of these slices. `filter` may leave some of each view's rows out. */
  async translate(
    number: number,
    slices: Slice[] = [],
    keepsEmptyLists = false,
    filter = (rows: Sql, _source: string) => rows,
  ): Promise<TranslatedQuery & { views: SourceView[] }> {
    const { run, round } = this;
    const query = (await round.queries(run))[number];
    if (!query) throw new TypeError(`There is no query ${number}.`);
    const large = isLarge((await run.work.statsOf(CHUNKS)).read);
    const views = (await round.views(run, slices, number)).map((view) => ({
      ...view,
      rows: filter(view.rows, view.source),
      isLarge: view.isLarge ?? large,
    }));
    const losesErased = (await suppressedColumns(run, fullName(query.table))).length > 0;
    const isChecked = losesErased || (round.checksResults && canReject(run.settings, query.table.name));
    return { ...translate(query, views, run.startedAt, { id: this.idOf(number), isChecked, keepsEmptyLists }), views };
  }
}
