import { spawnSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { bundled } from '../../layers/base/bundled.ts';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarios } from '../support/scenarios.ts';

/** Where the system lets a user mount a small disk, that is filled. Elsewhere the size of a file is limited. */
const mayMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/tmp']).status === 0;

/** Runs the command with `$ROOM` KiB to spare, and then with plenty. */
const SQUEEZE = mayMount
  ? `set -e; mv home before; mkdir home; mount -t tmpfs -o size=64m none home; cp -r before/. home
     head -c $((ROOM * 1024)) /dev/zero > home/room; cat /dev/zero > home/ballast 2> /dev/null || rm home/room
     "$@" > squeezed.json || true; rm home/ballast; "$@"
     cp -r home after; umount home; rmdir home; mv after home; rm -r before`
  : '(ulimit -f $ROOM; "$@" > squeezed.json); "$@"';

/** Runs a command with little room and then with plenty, and gives the error of the first try, if any. */
function squeeze(box, command, room) {
  const shell = [
    'sh',
    '-c',
    SQUEEZE,
    'sh',
    process.execPath,
    bundled('dist/millrace.js'),
    '--home',
    'home',
    ...command,
  ];
  const [program, ...args] = mayMount ? ['unshare', '-rm', ...shell] : shell;
  const { status, stderr } = spawnSync(program, args, {
    cwd: box.folder,
    env: { ...process.env, ROOM: room },
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  return JSON.parse(readFileSync(box.path('squeezed.json'), 'utf8')).error;
}

describe('the migration of a home of format 2', () => {
  const { files, tablesAfter } = JSON.parse(gunzipSync(readFileSync('test/fixtures/homes/format-2.json.gz')));
  const COMMAND = ['mismo', 'nothing.dat', '--json'];

  function oldHome() {
    const box = new Sandbox();
    for (const [key, content] of Object.entries(files)) box.write(`home/${key}`, Buffer.from(content, 'base64'));
    box.write('nothing.dat', '');
    return box;
  }
  async function expectEveryRow(box) {
    for (const [table, rows] of Object.entries(tablesAfter[1]))
      expect(await box.query(`FROM ${table} ORDER BY ALL`), table).toEqual(rows);
  }

  test.each(['scratch/*/migration/tables/*/*', 'scratch/*/migration/tables/silver_api', 'tables', 'tables/silver_api'])(
    'can be killed when it has made %s, and is finished by two runs at once',
    async (sign) => {
      const box = oldHome();
      const { child, done } = box.start(...COMMAND);
      while (child.exitCode === null && globSync(sign, { cwd: box.home }).length === 0) await sleep(1);
      child.kill('SIGKILL');
      expect((await done).status).toBeNull();
      await expectEveryRow(box);
      expect(await Promise.all([box.cli(...COMMAND), box.cli(...COMMAND)])).toMatchObject([
        { status: 0 },
        { status: 0 },
      ]);
      await expectEveryRow(box);
      expect(globSync(['warehouse.*', 'scratch/*'], { cwd: box.home })).toEqual([]);
    },
  );

  test('fails by name on a full disk, and with room loses no row', async () => {
    const box = oldHome();
    expect(squeeze(box, COMMAND, mayMount ? 100 : 2)).toMatch(/The disk is full|too large/);
    await expectEveryRow(box);
  });
});

describe.each(scenarios)('$job', (scenario) => {
  /** With CRASH_EVERY, only every other case. */
  const share = (cases) => cases.filter((_, n) => !process.env.CRASH_EVERY || n % 2 === 0);

  /** Makes the first load, does `disturb` about the second, and tells what is there in the end. */
  async function outcome(drill, disturb) {
    await drill.clear();
    await drill.load(1);
    await drill.collect();
    drill.lay(2);
    await disturb();
    const litter = globSync(['home/scratch/*', '{home,out}/**/.*'], { cwd: drill.folder });
    const { tables } = await drill.state();
    return { tables, delivered: await drill.collect(), leftovers: [...litter, ...(await drill.leftovers())] };
  }
  const finish = async (drill) => expect(await drill.cli(...drill.command)).toMatchObject({ status: 0 });

  test('a process that is killed in each of its last steps ends as one clean run', async () => {
    const drill = new Drill(scenario);
    const clean = await outcome(drill, () => finish(drill));
    let kills = 0;
    for (const { name } of share(scenario.entry.steps.slice(-4))) {
      const hasPassed = () => globSync(`home/work/*/*/receipts/${name}`, { cwd: drill.folder }).length > 0;
      const killed = await outcome(drill, async () => {
        const { child, done } = drill.start(...drill.command);
        while (child.exitCode === null && !hasPassed()) await sleep(1);
        await sleep(kills % 2 ? 10 : 0);
        child.kill('SIGKILL');
        if ((await done).status === null) kills++;
        await finish(drill);
      });
      expect(killed, name).toEqual({ ...clean, leftovers: [] });
    }
    console.log(`${scenario.job}: killed ${kills} times`);
    expect(kills).toBeGreaterThan(0);
  });

  test('a full disk fails the run by name, and with room it ends as one clean run', async () => {
    const drill = new Drill(scenario);
    const clean = await outcome(drill, () => finish(drill));
    const errors = [];
    for (const room of share([4, 60, 140, 900])) {
      const squeezed = await outcome(drill, async () => {
        const error = squeeze(drill, drill.command, room);
        if (error) errors.push(error);
      });
      expect(squeezed, `${room} KiB`).toEqual({ ...clean, leftovers: [] });
    }
    console.log(`${scenario.job}: the disk ran full ${errors.length} times`);
    expect(errors).not.toEqual([]);
    expect(errors.filter((error) => !/The disk is full|too large/.test(error))).toEqual([]);
  });

  test('input that changes in mid-run fails it by name, and changes no table', async () => {
    const drill = new Drill(scenario);
    await drill.load(1);
    const before = await drill.state();
    const [[name, text]] = Object.entries(scenario.loads[1]);
    const wrap = intercepting((_, [key], proceed) => {
      if (String(key).includes('receipts/plan-chunks'))
        drill.write(`${scenario.folder}/${name}`, text.replace(/1(?=[^1]*$)/, '7'));
      return proceed();
    });
    expect((await drill.load(2, { wrap })).failure.message).toContain(`${name} changed while it was being loaded`);
    expect([await drill.state(), await drill.leftovers()]).toEqual([before, []]);
    expect(await drill.load(2)).toMatchObject({ status: 'succeeded' });
  });
});
