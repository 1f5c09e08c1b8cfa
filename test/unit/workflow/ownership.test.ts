import { cpSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { regulatory } from '../../../functions/regulatory/job.ts';
import { scd2 } from '../../../functions/scd2/job.ts';
import { PermanentError } from '../../../layers/base/errors.ts';
import { failing, intercepting } from '../../support/faults.ts';
import { BANK, SUMMARY, SUMMARY_QUERY } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { metadataFor } from '../../support/scd2.ts';

const REPORT = 'branch_summary_report';

class Rivals extends Sandbox {
  scd2(options, rows = '1,a,1\n') {
    const metadata = this.write(
      'm.json',
      metadataFor({ k: 'STRING', v: 'STRING', seq: 'INT' }, { table_name: REPORT }),
    );
    return this.run(scd2, this.writeAll('in', { 'a.csv': `k,v,seq\n${rows}` }), { metadata, ...options });
  }

  regulatory(options) {
    return this.run(regulatory, this.writeAll('bank', BANK), options);
  }

  /** Makes the home what format 1 would have left. */
  forgetOwners() {
    rmSync(this.path('home/owners'), { recursive: true });
    this.write('home/format.json', '{"formatVersion":1}');
  }
}

describe.each([1, 2])('in a home of format %i', (format) => {
  test('regulatory may not replace a history, nor say in a dry run that it would', async () => {
    const box = new Rivals();
    await box.scd2();
    if (format === 1) box.forgetOwners();
    const refusal = `The table ${REPORT} belongs to the job scd2`;
    expect(await box.regulatory()).toMatchObject({
      status: 'failed',
      read: 0,
      error: expect.stringContaining(refusal),
    });
    expect(await box.cli('regulatory', 'bank', '--dry-run')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(refusal),
    });
    expect(await box.rows(`SELECT k, v FROM ${REPORT}`)).toEqual([['1', 'a']]);
    expect(await box.scd2({}, '2,b,1\n')).toMatchObject({ status: 'succeeded' });
  });

  test('scd2 may not take a report', async () => {
    const box = new Rivals();
    await box.regulatory();
    if (format === 1) box.forgetOwners();
    expect((await box.scd2()).error).toContain(`The table ${REPORT} belongs to the job regulatory`);
  });
});

test('a table is free once its only run is rolled back, and that run cannot return over a new owner', async () => {
  const box = new Rivals();
  const undone = await box.rollBack(scd2, await box.scd2());
  const report = await box.regulatory();
  expect(await box.rows(SUMMARY_QUERY)).toEqual(SUMMARY);
  expect((await box.rollBack(scd2, undone)).failure.message).toContain('belongs to the job regulatory');

  await box.rollBack(regulatory, report);
  await box.rollBack(scd2, undone);
  expect(await box.rows(`SELECT k, v FROM ${REPORT}`)).toEqual([['1', 'a']]);
  expect((await box.regulatory()).error).toContain('belongs to the job scd2');
});

test('a first run that is undone leaves no claim, and one that is unfinished keeps it', async () => {
  const box = new Rivals();
  await box.scd2({ wrap: failing(/replace .*__definition/, new PermanentError('No.')) });
  expect(box.files('home/owners')).toEqual({});
  await box.scd2({ wrap: failing(/replace .*__definition/) });
  expect((await box.regulatory()).error).toContain('belongs to the job scd2');
});

test('of two jobs that have both passed the first look, one gets the table', async () => {
  const box = new Rivals();
  const wrap = intercepting(async (name, [key], proceed) => {
    if (name === 'store.create' && key === `owners/${REPORT}.json`)
      box.write(`home/${key}`, '{"job":"other","scope":"other"}');
    return proceed();
  });
  expect((await box.regulatory({ wrap })).error).toContain('belongs to the job other');
  expect(Object.keys(box.files('home/owners'))).toEqual([`${REPORT}.json`]);
});

test("a Delta table that another program has made in a table's folder is not written", async () => {
  const box = new Rivals();
  const folder = `home/tables/default/${REPORT}`;
  cpSync(`${import.meta.dirname}/../../fixtures/delta/mapped/t`, box.path(folder), { recursive: true });
  const before = box.files(folder);
  expect((await box.regulatory()).error).toMatch(new RegExp(`The table ${REPORT} .*Restore `));
  expect(box.files(folder)).toEqual(before);
});
