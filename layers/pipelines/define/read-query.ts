import { fullName, type TableName } from '../../core/tables/table.ts';
import { checkNames, readsClock, type StreamUse, streamUseOf } from '../../spark-sql/outline.ts';
import { at, explained, positionAt, Refusal, refuse, standingAt } from '../../spark-sql/refusal.ts';
import type { Query, TableName as Reference } from '../../spark-sql/syntax/ast.ts';
import { parsePipelineQuery } from '../../spark-sql/syntax/parse.ts';
import type { Changes } from '../../spark-sql/syntax/statements.ts';
import { CHANGE_COLUMNS, type Place } from '../pipeline.ts';
import { type Dataset, type Datasets, tableNameOf, type WrittenFlow } from './datasets.ts';
import { type FileCall, fileCallOf, formatNamed, plainFiles } from './file-options.ts';
import { type Site, snippetText } from './read-statements.ts';

/** What a query reads, before views have nodes and files have sources. */
export type Reading = Place & { reference: string; isStream: boolean } & (
    | { dataset: Dataset }
    | { files: FileCall }
    | { outside: TableName }
    | { glue: string }
  );

/** A flow's query, with its names resolved. */
export interface ReadQuery extends Place {
  flow: WrittenFlow;
  text: string;
  syntax: Query;
  readings: Reading[];
  readsClock: boolean;
}

/** What a name can mean. `tables` are those of `--table`, by their names in lower case. */
export interface Names {
  datasets: Datasets;
  tables: Map<string, string>;
}

export const quotedName = (name: string) => `\`${name.replaceAll('`', '``')}\``;

/** The query that gives the events of AUTO CDC. */
function changesQuery(site: Site, { source, columns, sequence, deleteWhen, truncateWhen, where }: Changes): string {
  const listed = columns?.names.map(quotedName).join(', ');
  const chosen = !listed ? '*' : `* ${columns?.isExcept ? 'EXCEPT' : 'millrace_only'} (${listed})`;
  return `SELECT ${chosen}, (${sequence}) AS ${CHANGE_COLUMNS.sequence},
    coalesce((${deleteWhen ?? false}), false) AS ${CHANGE_COLUMNS.deletes},
    coalesce((${truncateWhen ?? false}), false) AS ${CHANGE_COLUMNS.truncates}
    FROM ${snippetText(site, source)} ${where ? standingAt({ line: site.line, column: 1 }, `WHERE ${where}`) : ''}`;
}

export function textOfFlow({ body, site }: WrittenFlow): string {
  return 'query' in body ? snippetText(site, body.query) : changesQuery(site, body.changes);
}

/** Throws a `Refusal` for all that can be found wrong with one query by itself. */
export function readQuery(flow: WrittenFlow, text: string, names: Names): ReadQuery {
  const { file, line } = flow.site;
  return explained(text, () => {
    const syntax = parsePipelineQuery(text);
    checkNames(syntax);
    const readings = new Map<string, Reading>();
    streamUseOf(syntax, (table) => {
      const { reference = '', isStream = false } = table;
      const place = { file, line: positionAt(text, table.at).line };
      readings.set(reference, {
        ...place,
        reference,
        isStream,
        ...at(table.at, () => meaningOf(table, flow.site, names)),
      });
      return 'none';
    });
    return { file, line, flow, text, syntax, readings: [...readings.values()], readsClock: readsClock(syntax) };
  });
}

const GLUE = /^glue:(\w+\.\w+)$/;

function meaningOf({ name, namespace, files, isStream }: Reference, site: Site, { datasets, tables }: Names) {
  if (files) return { files: fileCallOf(files) };
  const parts = [...namespace, name];
  const format = namespace.length === 1 ? formatNamed(`${namespace[0]}`) : undefined;
  const dataset = datasets.find(parts, site);
  if (dataset) return { dataset };
  if (format) return { files: plainFiles(name, format) };
  if (namespace.length === 1 && name.includes('/')) refuse(`The format ${namespace[0]} is not supported`);

  const table = tableNameOf(parts, site);
  const spellings = [parts.join('.').toLowerCase(), fullName(table), ...(namespace.length === 0 ? [table.name] : [])];
  const given = spellings.flatMap((spelling) => tables.get(spelling) ?? [])[0];
  if (given === undefined) return { outside: table };
  const glue = GLUE.exec(given)?.[1]?.toLowerCase();
  if (glue && isStream) refuse(`The Glue table ${glue} cannot be read as a stream, as its new rows cannot be told`);
  return glue ? { glue } : { files: plainFiles(given) };
}

/** How a query's result depends on streams. `useOfView` gives that for a temporary view, unless the view is refused. */
export function useOfStreams(
  { syntax, readings }: ReadQuery,
  useOfView: (view: Dataset) => StreamUse | undefined,
): StreamUse {
  return streamUseOf(syntax, ({ reference, isStream, at: offset }) => {
    const reading = readings.find((each) => each.reference === reference);
    const use = reading && 'dataset' in reading && reading.dataset.isTemporary ? useOfView(reading.dataset) : undefined;
    if (use === 'none' && isStream)
      throw new Refusal('This view reads no stream, so it cannot be read with STREAM', offset);
    return use ?? (isStream ? 'rows' : 'none');
  });
}
