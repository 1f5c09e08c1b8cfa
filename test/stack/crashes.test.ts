import { crashMatrix } from '../contract/crash-matrix.ts';
import { erasureCrashes } from '../contract/erasure-crashes.ts';
import { scenarioOf, scenarios } from '../support/scenarios.ts';
import { STACK } from './stack-runtime.ts';

// Each point takes seconds here. These are the ones at which Iceberg differs from DuckDB, and scd2 makes every kind.
const changesTables = ({ label, isFatal }) =>
  isFatal && /^warehouse\.(append|replace|upsert|remove|restore)/.test(label);

crashMatrix({
  backend: STACK,
  choose: changesTables,
  jobs: process.env.CRASH_JOBS === 'all' ? scenarios : [scenarioOf('scd2')],
  every: Number(process.env.CRASH_EVERY ?? 1),
});

erasureCrashes({
  backend: STACK,
  choose: ({ label, isFatal }) => isFatal && label.startsWith('warehouse.rewrite'),
  jobs: process.env.CRASH_JOBS === 'all' ? undefined : ['scd2'],
  every: Number(process.env.CRASH_EVERY ?? 1),
});
