import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/* The queries in a folder of other people's, each made to stand alone. */

/** These files test other settings than Spark's defaults, a catalog, or functions that the tests register. */
const OTHER_SUBJECTS =
  /legacy|ntz|ltz|timezone|explain|describe|show|columnresolution|current_|identifier|regex_column|transform|random/;

const VIEW = /^create\s+(?:or\s+replace\s+)?temp(?:orary)?\s+view\s+(\w+)\s*(\([\w\s,]*\))?\s*as\s+(.*)$/is;
const ERROR = /^(org\.apache|java\.)/;

function statementsIn(path) {
  return readFileSync(path, 'utf8')
    .split('-- !query\n')
    .slice(1)
    .map((block) => {
      const [text, , output] = block.split(/\n-- !query (?:schema|output)\n/);
      return { text: text.trim(), fails: ERROR.test(output) };
    });
}

/** The views that it reads, directly or through other views, become its CTEs. */
function withViews(query, views) {
  const needed = [];
  for (const view of views.toReversed()) {
    const isRead = [query, ...needed.map(({ body }) => body)].some((text) => view.use.test(text));
    if (isRead && !needed.some(({ name }) => name === view.name)) needed.unshift(view);
  }
  if (needed.length === 0) return query;
  const ctes = needed.map(({ name, columns, body }) => `${name} ${columns} AS (${body}\n)`);
  return `WITH ${ctes.join(', ')} (${query}\n)`;
}

function queriesIn(path) {
  const views = [];
  const queries = [];
  for (const { text, fails } of statementsIn(path)) {
    if (fails) continue;
    const [, name, columns = '', body] = VIEW.exec(text) ?? [];
    if (name) views.push({ name: name.toLowerCase(), columns, body, use: new RegExp(`\\b${name}\\b`, 'i') });
    else if (/^(select|with|values|from|\()/i.test(text)) queries.push(withViews(text, views));
  }
  return queries;
}

/**
 * Each `.sql` file is one query. `.sql.out` files are the results of Spark's own tests, which have many. Some read a
 * table that the oracle lacks, and it then does not answer.
 */
export function queriesInFolder(folder) {
  const results = globSync(['*.sql.out', 'subquery/**/*.sql.out'], { cwd: folder });
  const chosen = results.filter((file) => !OTHER_SUBJECTS.test(file)).sort();
  const single = globSync('*.sql', { cwd: folder }).map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return [...new Set([...single, ...chosen.flatMap((file) => queriesIn(join(folder, file)))])];
}
