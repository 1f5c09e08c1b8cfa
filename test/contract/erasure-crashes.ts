import { expect, test } from 'vitest';
import { crashPointsOf, noting, striking } from '../support/crash-points.ts';
import { Drill } from '../support/drill.ts';
import { scenarios } from '../support/scenarios.ts';

const ID = 'Zqxj';

/** By job: the subject's tables, and the text of the scenario's files that becomes its id. */
const SUBJECTS = {
  mismo: { listed: { event_meta: 'event_id' }, text: /E1/g },
  curate: { listed: { 'silver_api.orders': 'id', 'silver_api.lines': 'id' }, text: /(?<="id":)1/g, as: `"${ID}"` },
  scd2: { listed: { policies: 'policy' }, text: /^A(?=,)/gm },
  sbdl: { listed: { sbdl_files_contracts: 'account_id' }, text: /(?<=^[\d-]+,1,|^[\d-]+,)1(?=,(CORE|P1),)/gm },
  pipeline: { listed: { moves: 'sku', stock: 'sku' }, text: /^a(?=,)/gm },
};

function withSubject(scenario) {
  const { listed, text, as = ID } = SUBJECTS[scenario.job];
  const marked = (files) => Object.entries(files).map(([name, content]) => [name, content.replace(text, as)]);
  return { ...scenario, listed, loads: scenario.loads.map((files) => Object.fromEntries(marked(files))) };
}

/**
 * Fails each write of an erasure in turn. If it still reports success, no file may hold the subject. After it has been
 * repeated, all must be as after one clean erasure. The options are those of `crashMatrix`.
 */
export function erasureCrashes({ backend, every = 1, choose = () => true, jobs = Object.keys(SUBJECTS) }) {
  let count = 0;
  const cases = scenarios.filter(({ job }) => jobs.includes(job)).map(withSubject);

  test.each(cases)('$job: an erasure survives a fault at each write', async (scenario) => {
    const drill = new Drill(scenario, backend);
    const holding = () => backend.filesHolding(drill, ID);
    const seen = async () => [await holding(), await drill.state(), await drill.collect(), await drill.leftovers()];
    async function prepare() {
      await drill.clear();
      await drill.load(1);
      await drill.load(2);
    }

    await prepare();
    expect(await holding()).not.toEqual([]);
    const { labels, wrap } = noting();
    await drill.erase(ID, { wrap });
    const clean = await seen();
    expect([clean[0], clean[3]]).toEqual([[], []]);

    const all = crashPointsOf(labels).filter(choose);
    const points = all.filter(() => count++ % every === 0);
    for (const point of points) {
      await prepare();
      const fault = striking(point);
      const receipt = await drill.erase(ID, fault).catch((error) => void expect(error.message).toBe('injected'));
      if (receipt?.status === 'succeeded') expect(await holding(), JSON.stringify(point)).toEqual([]);
      const { status } = await drill.erase(ID);
      expect([fault.hasStruck, status, await seen()], JSON.stringify(point)).toEqual([true, 'succeeded', clean]);
    }
    console.log(
      `${scenario.job}, an erasure: ${labels.length} writes, ${points.length} of ${all.length} crash points tried`,
    );
  });
}
