import { globSync, readFileSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { catalog } from '../../functions/catalog.ts';
import { erasureSettings, scopesOfSubject } from '../../layers/config/plan-erasure.ts';
import { scopesOfHome } from '../../layers/config/scopes.ts';
import { erasureJob } from '../../layers/core/erasure/job.ts';
import { withRequest } from '../../layers/core/erasure/requests.ts';
import { runInProcess } from '../../layers/core/executor/run-in-process.ts';
import { sumOfReceipts } from '../../layers/core/records/receipt.ts';
import { readParquet } from '../../layers/duckdb/files.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { sql } from '../../layers/sql/index.ts';

/** The files below a folder that hold a text: in their names, their bytes or, if they are Parquet, their values. */
export function filesHolding(folder, text) {
  return withReader(async ({ engine }) => {
    const found = [];
    for (const path of globSync(['**/*', '**/.*'], { cwd: folder }).map((name) => join(folder, name))) {
      if (!statSync(path).isFile()) continue;
      const bytes = readFileSync(path);
      const values = bytes.subarray(0, 4).equals(Buffer.from('PAR1'))
        ? await engine.rows(sql`SELECT to_json(stored) AS row FROM ${readParquet([path])} AS stored`)
        : [];
      const name = relative(folder, path);
      if (bytes.includes(text) || `${name}${JSON.stringify(values)}`.includes(text)) found.push(name);
    }
    return found.sort();
  });
}

/** Erases ids of the subject `customer` in this process, and gives the receipt with its `records`. */
export async function eraseIn(runtime, listed, ids, { dryRun, lift, jobs = catalog, announcements } = {}) {
  const all = await scopesOfHome(runtime.store, jobs);
  const records = await withRequest(runtime.store, ids, async (request) => {
    const made = [];
    for (const scope of scopesOfSubject(all, 'customer', listed)) {
      const settings = { ...erasureSettings(scope, all, { customer: listed }), subject: 'customer', request, lift };
      const whole = { paths: [], settings, force: false, dryRun, chunkSizeBytes: 2 ** 25, announcements };
      made.push((await runInProcess(runtime, erasureJob(jobs), whole)).record);
    }
    return made;
  });
  const failure = records.find((record) => record.failure)?.failure;
  return { ...sumOfReceipts(records), records, failure, status: failure ? 'failed' : 'succeeded' };
}

/** A receipt's counts of one kind, by place. */
export const countsOf = ({ erased }, kind) =>
  Object.fromEntries(erased.flatMap(({ what, where, count }) => (what === kind ? [[where, count]] : [])));
