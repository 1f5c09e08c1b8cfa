import { appendFileSync, existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PermanentError } from '../layers/base/errors.ts';
import { groupedBy } from '../layers/base/groups.ts';
import type { ObjectStore } from '../layers/core/ports/object-store.ts';
import { rejectsOf } from '../layers/core/records/rejects.ts';
import type { RunRecord } from '../layers/core/records/run-record.ts';
import { exactPath } from '../layers/duckdb/files.ts';
import { withReader } from '../layers/duckdb/reader.ts';
import { join as list, sql } from '../layers/sql/index.ts';

/** The names below the folder that they all share. No part of one can lead out of another folder. */
function relativeNames(names: string[]): string[] {
  const paths = names.map((name) => name.split(/[/\\]/).filter((part) => !/^\.{0,2}$/.test(part)));
  const [first = []] = paths;
  const shared = first.findIndex((part, n) => paths.some((path) => path[n] !== part || path.length === n + 1));
  return paths.map((path) => path.slice(shared).join('/'));
}

/**
 * Writes each file's rejected records as they stood, under its header and in its encoding, but uncompressed. Records
 * that came from no text file become JSON Lines. Gives the paths of what it has written.
 */
export async function returnRejects(store: ObjectStore, run: RunRecord, folder: string): Promise<string[]> {
  const { default: iconv } = await import('iconv-lite');
  return withReader(async ({ engine, scratch }) => {
    const paths: string[] = [];
    for (const key of await store.list(rejectsOf(run).folder))
      paths.push(await store.localPath(key, scratch.file('parquet')));
    if (paths.length === 0) return [];
    const rejects = sql`(
      FROM read_parquet([${list(paths.map(exactPath))}], hive_partitioning = false, union_by_name = true)
      UNION ALL BY NAME SELECT CAST(NULL AS varchar) AS heading WHERE false)`;

    const found = await engine.rows(
      sql`SELECT file, max(heading) AS heading FROM ${rejects} GROUP BY file ORDER BY file`,
    );
    const names = relativeNames(found.map(({ file }) => `${file}`));
    const dialects = new Map(run.inputs.map(({ file, dialect }) => [file, dialect]));
    const lacking = found.find(({ file, heading }) => !heading && dialects.get(`${file}`)?.headerLine);
    if (lacking)
      throw new PermanentError(
        `The release that made run ${run.runId} did not keep the header of ${lacking.file}. Give the file again, ` +
          'with --force.',
      );

    const targets = new Map(
      found.map(({ file, heading }, n) => {
        const { compression, encoding = 'utf-8' } = dialects.get(`${file}`) ?? {};
        const name = compression
          ? names[n]?.replace(/\.(gz|gzip|zst|zstd|bz2|zip|snappy|deflate|lz4|xz)$/i, '')
          : names[n];
        let path = join(folder, heading ? `${name}` : `${name}.jsonl`);
        // As when a folder has both a.csv and a.csv.gz.
        if (existsSync(path)) path = join(folder, `${n}`, `${name}`);
        mkdirSync(dirname(path), { recursive: true });
        const header = heading?.trim() ? heading : '';
        appendFileSync(path, iconv.encode(header, encoding, { addBOM: /^utf-?(16|32)/i.test(encoding) }), {
          flag: 'wx',
        });
        return [file, { path, encoding, lineEnd: heading?.endsWith('\r\n') ? '\r\n' : '\n' }];
      }),
    );
    // An erasure may have blanked a record.
    const records = sql`SELECT file, raw, record_no FROM ${rejects} WHERE raw IS DISTINCT FROM ''`;
    await engine.eachBatch(sql`FROM (${records}) ORDER BY record_no`, (rows) => {
      for (const group of groupedBy(rows, ({ file }) => `${file}`)) {
        const target = targets.get(group[0]?.file);
        const text = group.map(({ raw }) => `${raw ?? ''}${target?.lineEnd}`).join('');
        if (target) appendFileSync(target.path, iconv.encode(text, target.encoding, { addBOM: false }));
      }
    });
    return Array.from(targets.values(), ({ path }) => path);
  });
}
