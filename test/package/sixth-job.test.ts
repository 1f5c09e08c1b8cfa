import { execFile } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, symlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { bundled } from '../../layers/base/bundled.ts';
import { Sandbox } from '../support/sandbox.ts';

test('a sixth job takes one folder and one line, and gets every command and a state machine', async () => {
  const box = new Sandbox();
  const node = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd: box.folder })).stdout;
  const millrace = async (...args) => JSON.parse(await node('dist/millrace.js', ...args, '--json'));
  for (const name of ['cli', 'functions', 'infra', 'layers', 'scripts', 'templates', 'package.json', 'tsconfig.json'])
    cpSync(bundled(name), box.path(name), { recursive: true });
  symlinkSync(bundled('node_modules'), box.path('node_modules'));

  cpSync(bundled('test/fixtures/sixth-job'), box.path('functions/water'), { recursive: true });
  appendFileSync(box.path('functions/jobs.ts'), "export { water } from './water/job.ts';\n");

  await node('scripts/build.ts');
  await node('node_modules/typescript/bin/tsc');
  const command = ['water', 'functions/water/readings.csv'];
  expect(await millrace(...command, '--dry-run')).toMatchObject({
    schemaChanges: [{ table: 'readings', created: true }],
  });
  const { runId, ...report } = await millrace(...command);
  expect(report).toMatchObject({ status: 'succeeded', read: 3, accepted: 1, rejected: 2 });
  expect(await millrace('rejects')).toMatchObject([{ line: 3, reason: 'Negative depth' }, { line: 4 }]);
  expect(
    await millrace('compare', 'readings', box.write('old.csv', 'gauge,depth_cm\nweir,120\n'), '--ignore', 'run_id'),
  ).toMatchObject({ equal: true });
  box.write('functions/water/readings.csv', 'gauge,depth_cm\nweir,121\n');
  const corrected = await millrace(...command, '--reprocess');
  const depths = () => node('dist/millrace.js', 'query', 'SELECT depth_cm FROM readings', '--format', 'csv');
  expect(await depths()).toBe('depth_cm\n121\n');
  expect(await millrace('rollback', corrected.runId)).toMatchObject({ status: 'succeeded' });
  expect(await depths()).toBe('depth_cm\n120\n');
  expect(await millrace('rollback', runId)).toMatchObject({ status: 'succeeded' });

  box.write('templates/environments.json', '{"qa": {"jobs": {"water": {}}}}');
  await node('node_modules/aws-cdk/bin/cdk', 'synth', '--quiet', '--no-notices', '--app', 'node infra/app.ts');
  expect(readFileSync(box.path('cdk.out/millrace-qa.template.json'), 'utf8')).toMatch(
    /stage-records.*millrace-qa-water/s,
  );
});
