import { crashMatrix } from '../contract/crash-matrix.ts';
import { LAPTOP } from '../support/drill.ts';
import { publishScenario, scenarios, splitQueryScenario } from '../support/scenarios.ts';

crashMatrix({
  backend: LAPTOP,
  jobs: [...scenarios, splitQueryScenario, publishScenario],
  every: Number(process.env.CRASH_EVERY ?? 1),
});
