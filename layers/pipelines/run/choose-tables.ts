import { LateConfigurationError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggestion.ts';
import { fullName } from '../../core/tables/table.ts';
import { inputsOfFlow, type Pipeline, type PipelineSettings, type PipelineTable } from '../pipeline.ts';

type Stored = Map<string, Pick<PipelineTable, 'mode' | 'isStreaming'> | undefined>;

/** The full name of the table that a flag means. Its catalog may be given, and its schema may be left out. */
function tableNamed({ tables, name: pipeline }: Pipeline, given: string): string {
  const [name, schema] = given.toLowerCase().split('.').toReversed();
  const alike = tables.filter((table) => table.name === name);
  const exact = alike.find((table) => (table.schema ?? 'default') === (schema ?? 'default'));
  const found = exact ?? (schema === undefined && alike.length === 1 ? alike[0] : undefined);
  if (found) return fullName(found);
  throw new LateConfigurationError(
    `The pipeline ${pipeline} has no table ${given}${suggestion(given, tables.map(fullName)) || '.'}`,
  );
}

const isProtectedText = (name: string) => `${name} has pipelines.reset.allowed = false`;

/**
 * The tables that a run brings up to date, and those that it empties first. `stale` are those of which the ledger no
 * longer says what they hold.
 */
export function chooseTables(settings: PipelineSettings, stored: Stored, stale: Set<string>) {
  const { pipeline, fullRefreshAll } = settings;
  const [refreshed, named] = [settings.refresh, settings.fullRefresh].map(
    (names = []) => new Set(names.map((each) => tableNamed(pipeline, each))),
  );
  const choosesAll = fullRefreshAll || (!refreshed?.size && !named?.size);
  const chosen = new Set<string>();
  /** Those that are to be reset, and all after them, even a table that is passed over. */
  const afterReset = new Set<string>();
  const reset = new Set<string>();

  for (const table of pipeline.tables) {
    const name = fullName(table);
    const before = stored.get(name);
    const inputs = table.flows
      .flatMap((flow) => inputsOfFlow(pipeline, flow))
      .flatMap((input) => (input.kind === 'table' ? input : []));
    const isAsked = named?.has(name) || stale.has(name);
    if (fullRefreshAll || isAsked || inputs.some((input) => afterReset.has(input.name))) afterReset.add(name);
    if (choosesAll || afterReset.has(name) || refreshed?.has(name) || inputs.some((input) => chosen.has(input.name)))
      chosen.add(name);
    if (!chosen.has(name)) continue;

    const unbuilt = inputs.find((input) => !chosen.has(input.name) && !stored.get(input.name));
    if (unbuilt)
      throw new LateConfigurationError(
        `${name} reads ${unbuilt.name}, which has not been made yet. Run the whole pipeline first.`,
      );
    if (table.isProtected && isAsked)
      throw new LateConfigurationError(
        `${isProtectedText(name)}, so it cannot be refreshed in full or resynced. Remove that property first.`,
      );
    if (afterReset.has(name) && !table.isProtected) reset.add(name);
    if (!before || reset.has(name)) continue;

    const emptied = table.mode !== 'overwrite' && inputs.find((input) => input.isStream && reset.has(input.name));
    if (emptied)
      throw new LateConfigurationError(
        `${isProtectedText(name)}, and would get the rows of ${emptied.name} twice if that were refreshed in full.`,
      );
    if (before.mode !== table.mode || before.isStreaming !== table.isStreaming)
      throw new LateConfigurationError(
        `${name} is now another kind of table than it was. To make it anew, name it in --full-refresh.`,
      );
  }
  return { chosen: [...chosen], reset: [...reset] };
}
