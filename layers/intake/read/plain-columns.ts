import type { Engine } from '../../duckdb/engine.ts';
import type { Sql } from '../../sql/sql.ts';
import { join, name, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import { textOf } from '../transcript/field-column.ts';
import type { ColumnRule } from './column-rule.ts';

/** The plain rules save time in planning. To read more records than this twice would cost more than that. */
const FEW_RECORDS = 20_000;
/** The time that DuckDB takes to plan the checks grows with the square of their number. */
const FEW_CHECKS = 32;

/** Gives each column its quick rule, if the quick reader has read all its values. */
export function quickestRules(rules: ColumnRule[], arePlain: boolean[]): ColumnRule[] {
  return rules.map((rule, n) => (arePlain[n] && rule.quick ? rule.quick(n) : rule));
}

/** Looks at a chunk's texts, and gives each column its plain rule if all its values are plainly written. */
export async function simplestRules(
  engine: Engine,
  chunk: Chunk,
  texts: Sql,
  rules: ColumnRule[],
): Promise<ColumnRule[]> {
  const checks = rules.flatMap(({ plain }, n) => {
    if (!plain) return [];
    const text = textOf(n);
    const converts = sql`coalesce(${plain.holds(text)}, false) AND ${plain.rule.value(text)} IS NOT NULL`;
    return sql`bool_and(${text} IS NULL OR ${converts}) AS ${name(`plain_${n}`)}`;
  });
  const records = chunk.parts.reduce((sum, part) => sum + part.records, 0);
  if (checks.length === 0 || checks.length > FEW_CHECKS || records > FEW_RECORDS) return rules;
  const [found] = await engine.rows(sql`SELECT ${join(checks)} FROM (${texts})`);
  return rules.map((rule, n) => (rule.plain && found?.[`plain_${n}`] === 'true' ? rule.plain.rule : rule));
}
