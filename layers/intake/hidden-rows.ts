import { FileFault } from '../base/file-fault.ts';

/** The columns by which the view over a Databricks pipeline's table leaves out deleted and dropped rows. */
const MARKS = ['__DeleteVersion', '__MEETS_DROP_EXPECTATIONS'].map((name) => name.toLowerCase());

/** Says why a table with these columns is not read, unless the reader takes the mark itself as one of `read`. */
export function hiddenRowsFault(found: string[], read: string[] = []): FileFault | undefined {
  const taken = read.map((name) => name.toLowerCase());
  const mark = found.find((name) => MARKS.includes(name.toLowerCase()) && !taken.includes(name.toLowerCase()));
  if (!mark) return undefined;
  return new FileFault(
    `has the column ${mark}, so it is the table behind a Databricks pipeline's view, as AUTO CDC makes one. ` +
      "It holds tombstones that the view hides. Have Databricks write the view's rows as Parquet, and give those.",
  );
}
