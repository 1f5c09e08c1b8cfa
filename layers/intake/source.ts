import type { ScalarType } from '../sql/index.ts';
import type { Escape } from './dialect/dialect.ts';
import type { Converter } from './values/converter.ts';

/** States what a file cannot say about itself. With `auto`, see `conventions/`. */
export interface IntakeSettings {
  /** How to read 01/02/2026. */
  dateOrder: 'auto' | 'month-first' | 'day-first';
  decimalMark: 'auto' | 'point' | 'comma';
  /** A name that iconv-lite knows. `auto` is UTF-8, or what a byte-order mark declares. */
  encoding: string;
  /*
   * The rest are missing unless they are given, and are then worked out from the file. */
  separator?: string;
  /** `always` trusts a quoted field over several lines. `never` makes quotes text. */
  quotes?: 'always' | 'never';
  escape?: Escape;
  /** Whether white space around an unquoted value is a part of it. */
  padding?: 'trim' | 'keep';
  /** A further text that stands for null. If it is empty, no text does. */
  null?: string;
  /** The order of the columns in a file without a header: for every source, or by the source's name. */
  columns?: string[] | Record<string, string[]>;
  /** The line that names the columns. Whatever stands above it is a title. */
  headerLine?: number;
  /** The first field of a feed's trailer record, and what its count includes. If it is empty, there is no trailer. */
  trailer?: string;
  trailerCounts?: 'rows' | 'lines';
  /** The first of the hundred years in which a two-digit year lies. */
  century?: number;
}

/** A column that a job reads from a table. */
export interface SourceColumn {
  name: string;
  type: ScalarType;
  /**
   * A file need not have this column. JSON writers leave out what is null, so a JSON file may lack any column that is
   * not `required`, with a warning. `in JSON` is for one that is so often empty that it needs no warning.
   */
  optional?: boolean | 'in JSON';
  /** Not even a JSON file may lack it. That follows from `notNull` and from `isKey`. */
  required?: boolean;
  /** It is read only for the derived columns that take their text from it. */
  isCarrier?: boolean;
  /** Set if it is read as text only to count its nulls, and so may hold anything: the type that it is declared with. */
  countedAs?: ScalarType;
  /** The zone of a timestamp that is written without an offset. The default is UTC. */
  timeZone?: string;
  /** It identifies something, so it must be an exact scalar. */
  isKey?: boolean;
  /** A row without a value here is bad. */
  notNull?: boolean;
  /** If given, the rows that are read say under this name whether their record has the field, even as null. */
  presenceAs?: string;
  /** Its name in the rows that are read. The default is `name` in lower case. */
  alias?: string;
  /** For text that is not to be read as the reader would. `usual` gives the reader's own converters. */
  converter?(usual: (type: ScalarType) => Converter): Converter;
}

/** A column whose text is the first that is not null of several places in a row. */
export interface DerivedColumn extends SourceColumn {
  /** Each is the name of one of the source's columns, and then keys into the JSON or the struct that it holds. */
  places: string[][];
}

/** Rows and columns: CSV and its relatives, JSON or Parquet. Its files are `<name>.*` and `<name>/`. */
export interface TableSource {
  kind: 'table';
  name: string;
  /** Further names that its files may have, in the order in which they are tried if no file has its own. */
  aliases?: string[];
  /** A glob. Of the files with its names, only those that match are its own, and another source must take the rest. */
  files?: string;
  columns: SourceColumn[];
  derived?: DerivedColumn[];
  /**
   * A source's rows are the run's `records`, which are read and then accepted, rejected or skipped. Those of a `lookup`
   * table are only joined to the records of another source, and are in none of these counts.
   */
  role?: 'records' | 'lookup';

  /**
   * Set for a table of the old job, of which nothing may get lost. Every file that is given belongs to it, empty text
   * is not null unless the format cannot tell them apart, and a column that is neither read nor `ignored` is refused.
   * With no `columns` it has whichever its files have, and those of a Parquet file keep their types.
   *
   * `comparedWith` are the columns of the table that it is compared with. They help to find a header, or stand in for
   * it. Text then stays text, and an ambiguous file is read as standard CSV, since a wrong reading shows as a
   * difference.
   */
  imported?: { ignored: string[]; comparedWith?: string[] };
  /**
   * Its delimited files have no header. Unless the setting `columns` names them, the columns are _c0, _c1 and so on.
   */
  lacksHeader?: boolean;
  /** Its rows say in `misfits` which values did not convert, and are rejected only if they cannot be taken apart. */
  rescues?: boolean;
  /** Whether a file below `key=value` folders can be left unread. */
  ignores?(folders: Map<string, string | null>): boolean;
}

/** Lines whose cells the job tells apart itself. Every file that is given belongs to it. */
export interface LineSource {
  kind: 'lines';
  name: string;
  separator: string;
  /** The headers that a file may start with. */
  headers: string[][];
  /** The one field that holds JSON, and so may hold the separator. */
  wide: string;
}

/** JSON records in any arrangement. Every file that is given belongs to it. */
export interface JsonSource {
  kind: 'json';
  name: string;
}

/** One kind of input that a job reads. */
export type Source = (TableSource | LineSource | JsonSource) & {
  /** How its files are read, where that is not as the job's settings say. */
  reading?: Partial<IntakeSettings>;
};

/** The run, with a source's own reading settings. */
export function withReading<Given extends { settings: IntakeSettings }>(run: Given, { reading }: Source): Given {
  return reading ? { ...run, settings: { ...run.settings, ...reading } } : run;
}

/** Adds derived columns to a source, with the columns that carry them. A name with dots may be a column or a path. */
export function withDerived(source: TableSource, given: (SourceColumn & { from: string[] })[]): TableSource {
  const derived = given.map(({ from, ...column }) => ({
    ...column,
    places: from.flatMap((path) => (path.includes('.') ? [[path], path.split('.')] : [[path]])),
  }));
  const names = new Set(derived.flatMap(({ places }) => places.map(([name = '']) => name)));
  const carriers = Array.from(names, (name): SourceColumn => ({ name, type: 'text', optional: true, isCarrier: true }));
  return derived.length > 0 ? { ...source, columns: [...source.columns, ...carriers], derived } : source;
}

export const takesEveryColumn = (source: Source) =>
  source.kind === 'table' && source.imported !== undefined && source.columns.length === 0;

export function sourceNamed(sources: Source[], name: string): Source {
  const source = sources.find((each) => each.name === name);
  if (!source) throw new TypeError(`The job has no source ${name}.`);
  return source;
}

/** Makes `Branch ID `, `branch-id` and `BRANCH_ID` one name. */
export function columnKey(heading: string): string {
  return heading
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

export const isRequired = ({ required, notNull, isKey }: SourceColumn) => Boolean(required || notNull || isKey);

/** If a source `ignores` all its files, the last is still read, so that its job can tell a late extract from none. */
export function withoutIgnored<File>(files: File[], isIgnored: (file: File) => boolean | undefined): File[] {
  const wanted = files.filter((file) => !isIgnored(file));
  return wanted.length > 0 ? wanted : files.slice(-1);
}
