import { pMapIterable } from 'p-map';
import { SMALL_OBJECTS } from '../../layers/core/ports/object-store.ts';
import type { Box } from './graph/boxes.ts';
import type { RunIndex } from './run-index.ts';
import { filesOf, isStandingLoad, type RunFiles, type Summary } from './run-summary.ts';

/** A file that went into a table, with the last run that loaded it. */
export interface TableFile {
  file: string;
  isImported: boolean;
  run: Summary;
}

/** The files of the loads that still stand, back to the last one that left no earlier row. The newest come first. */
export async function filesOfTable(index: RunIndex, table: string, box: Box | undefined): Promise<TableFile[]> {
  const loads = (await index.all()).filter((run) => isStandingLoad(run) && run.tables.includes(table));
  async function withFiles(run: Summary): Promise<{ run: Summary; files?: RunFiles }> {
    if (run.files) return { run, files: run.files };
    const record = await index.load(run);
    return { run, files: record && filesOf(record) };
  }

  const found = new Map<string, TableFile>();
  for await (const { run, files } of pMapIterable(
    box?.isOverwritten ? loads.slice(0, 1) : loads,
    withFiles,
    SMALL_OBJECTS,
  )) {
    const wanted = box?.sources ?? files?.sources?.[table];
    for (const { file, source } of files?.inputs ?? [])
      if (!found.has(file) && (files?.isImport || !source || (wanted?.includes(source) ?? true)))
        found.set(file, { file, isImported: files?.isImport ?? false, run });
    if (files?.renewed.includes(box?.log ?? table)) break;
  }
  return [...found.values()];
}
