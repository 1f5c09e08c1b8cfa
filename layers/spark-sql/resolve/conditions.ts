import { type Call, contains, type Expression } from '../syntax/ast.ts';

/* Rewrites of a condition's syntax tree. */

/** The operands of a chain of ANDs or of ORs. */
export const operandsOf = (operator: 'and' | 'or', node: Expression): Expression[] =>
  node.kind === 'call' && node.name === operator && node.args.length === 2
    ? node.args.flatMap((arg) => operandsOf(operator, arg))
    : [node];

export function chained(name: 'and' | 'or', [first, ...others]: Expression[]): Expression {
  if (!first) throw new TypeError('A chain needs an operand.');
  return others.reduce((left, right) => ({ kind: 'call', at: left.at, name, args: [left, right] }), first);
}

export const isEquality = ({ name }: Call) => /^==?$/.test(name);

/** Equal for two expressions that differ only in where they stand, in the case of names, or in the sides of `=`. */
function spellingOf(node: Expression): string {
  if (node.kind === 'call' && isEquality(node)) return `=${node.args.map(spellingOf).sort()}`;
  return JSON.stringify(node, (key, value) =>
    key === 'at' ? undefined : key === 'path' ? JSON.stringify(value).toLowerCase() : value,
  );
}

/** Two calls of a random function are spelt alike, and are not the same. */
const isRepeatable = (node: Expression) =>
  !contains(
    node,
    (inner) => inner.kind === 'subquery' || (inner.kind === 'call' && /^(rand|uuid|shuffle)/.test(inner.name)),
  );

/**
 * Turns `(a AND x) OR (a AND y)` into `a AND (x OR y)`, which has the same value, also for nulls. If `a` is a join's
 * key, the engine can then join by it, and need not try every pair of rows.
 */
export function withCommonFactors(condition: Expression): Expression {
  const conjuncts = operandsOf('and', condition);
  const factored = conjuncts.map(factoredOr);
  return factored.some((each, n) => each !== conjuncts[n]) ? chained('and', factored) : condition;
}

function factoredOr(node: Expression): Expression {
  const branches = operandsOf('or', node).map((branch) => operandsOf('and', branch));
  const [first = [], ...others] = branches;
  if (others.length === 0) return node;
  const spellings = others.map((branch) => new Set(branch.map(spellingOf)));
  const common = first.filter(
    (part) => isRepeatable(part) && spellings.every((branch) => branch.has(spellingOf(part))),
  );
  if (common.length === 0) return node;

  const taken = new Set(common.map(spellingOf));
  // A branch that has nothing left is true. The others must still be resolved, as they may have a mistake.
  const always: Expression = { kind: 'literal', at: node.at, form: 'boolean', text: 'true' };
  const rests = branches.map((branch) => branch.filter((part) => !taken.has(spellingOf(part))));
  return chained('and', [
    ...common,
    chained(
      'or',
      rests.map((rest) => (rest.length > 0 ? chained('and', rest) : always)),
    ),
  ]);
}
