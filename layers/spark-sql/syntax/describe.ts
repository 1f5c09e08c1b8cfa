import type { Expression, TypeName } from './ast.ts';

const MAX_DEPTH = 3;
const MAX_ARGUMENTS = 4;
const MAX_LITERAL = 40;

/** An expression as a message shows it. What lies deep inside it is left out. */
export function describeExpression(node: Expression, depth = 0): string {
  const inner = (child: Expression) => describeExpression(child, depth + 1);
  if (node.kind === 'column') return node.path.join('.');
  if (node.kind === 'literal') return node.form === 'string' ? `'${node.text.slice(0, MAX_LITERAL)}'` : node.text;
  if (node.kind === 'star') return '*';
  if (depth === MAX_DEPTH) return '…';
  switch (node.kind) {
    case 'field':
      return `${inner(node.base)}.${node.name}`;
    case 'index':
      return `${inner(node.base)}[${inner(node.index)}]`;
    case 'cast':
      return `${node.isTry ? 'try_' : ''}cast(${inner(node.value)} as ${describeType(node.type)})`;
    case 'call': {
      const args = node.args.map((arg, n) => (n < MAX_ARGUMENTS ? inner(arg) : '…')).slice(0, MAX_ARGUMENTS + 1);
      if (args.length !== 2 || !/^(\W+|div|and|or)$/.test(node.name)) return `${node.name}(${args.join(', ')})`;
      return depth === 0 ? args.join(` ${node.name} `) : `(${args.join(` ${node.name} `)})`;
    }
    default:
      return '…';
  }
}

const describeType = ({ name, sizes }: TypeName) => (sizes?.length ? `${name}(${sizes})` : name);
