import { FileFault } from '../base/file-fault.ts';
import { HUDI_LOG, type InputFile, type Inputs } from '../core/ports/inputs.ts';
import { DELTA_LOG } from '../delta/log-files.ts';

/*
 * The folder of a Delta, Iceberg or Hudi table also holds the files of older versions, which only its log tells apart.
 * So its files are never read one by one.
 */

type TableFormat = 'Delta' | 'Iceberg' | 'Hudi';

/** A file, or a table's folder as one input. */
export interface Input extends InputFile {
  table?: { format: TableFormat; files: Map<string, InputFile> };
}

/** What follows a table's folder in the path of a file of its log. Delta's is first, as it may keep Iceberg's too. */
const LOGS: [TableFormat, RegExp][] = [
  ['Delta', /(?<=^|\/)_delta_log\/.+/],
  ['Hudi', /(?<=^|\/)\.hoodie\/.+/],
  ['Iceberg', /(?<=^|\/)metadata\/(v\d+|\d+-[\da-f-]{36})(\.gz)?\.metadata\.json(\.gz)?$/],
];

/** Gathers the files that were found at one path into the tables that they make up. The others stay as they are. */
export function gatherTables(found: InputFile[]): Input[] {
  const tables = new Map<string, Input & Required<Pick<Input, 'table'>>>();
  for (const [format, log] of LOGS) {
    for (const file of found) {
      const match = log.exec(file.relativePath);
      const folder = match && file.relativePath.slice(0, match.index);
      if (!match || folder === null || tables.has(folder)) continue;
      const depth = match[0].split('/').length;
      const id = withoutLast(file.id, depth);
      const relativePath = folder.slice(0, -1) || id.replace(/.*[/\\]/, '');
      const name = withoutLast(file.name, depth) || '.';
      tables.set(folder, { id, name, relativePath, size: 0, table: { format, files: new Map() } });
    }
  }
  const innermostFirst = [...tables].sort(([a], [b]) => b.length - a.length);
  const loose = found.filter((file) => {
    const [folder = '', input] = innermostFirst.find(([folder]) => file.relativePath.startsWith(folder)) ?? [];
    input?.table.files.set(file.relativePath.slice(folder.length), file);
    return !input;
  });
  return [...loose, ...tables.values()];
}

function withoutLast(path: string, parts: number): string {
  return parts === 0 ? path : withoutLast(path.replace(/(^|[/\\])[^/\\]*$/, ''), parts - 1);
}

/** Finds the table that a file lies in, for a file that was found without the table's log. It remembers folders. */
export function tableFinder(inputs: Inputs) {
  const formats = new Map<string, Promise<TableFormat | undefined>>();
  async function formatOf(folder: string): Promise<TableFormat | undefined> {
    if (await inputs.has(`${folder}/${DELTA_LOG}`)) return 'Delta';
    if (await inputs.has(`${folder}/${HUDI_LOG}`)) return 'Hudi';
    if (!(await inputs.has(`${folder}/metadata`))) return undefined;
    const files = await inputs.find(`${folder}/metadata`).catch(() => []);
    const isLog = ({ relativePath }: InputFile) => LOGS.some(([, log]) => log.test(`metadata/${relativePath}`));
    return files.some(isLog) ? 'Iceberg' : undefined;
  }

  return async ({ id }: InputFile): Promise<{ folder: string; format: TableFormat } | undefined> => {
    if (!/(\.parquet|deletion_vector_[^/\\]+\.bin)$/.test(id)) return undefined;
    for (let folder = withoutLast(id, 1); folder; folder = withoutLast(folder, 1)) {
      const known = formats.get(folder) ?? formatOf(folder);
      formats.set(folder, known);
      const format = await known;
      if (format) return { folder, format };
    }
    return undefined;
  };
}

const AS_PARQUET = 'Have Spark write it out as Parquet.';

export function partOfTable({ folder, format }: { folder: string; format: TableFormat }): FileFault {
  const advice = format === 'Delta' ? `Give ${folder} itself.` : AS_PARQUET;
  return new FileFault(`is one of the files of the ${format} table ${folder}, old versions included. ${advice}`);
}

/** The files of a Delta table. Throws for a table of another format. */
export function deltaFilesOf({ format, files }: Required<Input>['table']): Map<string, InputFile> {
  if (format === 'Delta') return files;
  throw new FileFault(
    `is ${format === 'Iceberg' ? 'an' : 'a'} ${format} table, which cannot be read here. ${AS_PARQUET}`,
  );
}
