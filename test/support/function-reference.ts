import { CLOCKS, families } from '../../layers/spark-sql/builtins/table.ts';

const INTRODUCTION = `# Spark SQL functions

Generated from the tables in \`layers/spark-sql/builtins/\`. Any other function is refused by name.
[Spark SQL](spark-sql.md) has the clauses and the limits.

A parameter's type is what its argument is implicitly cast to; with \`!\` the argument must have it already. \`T\`
and \`E\` stand for the arguments' common type. \`?\` is optional, \`=x\` is a default and \`...\` repeats.
A result of \`first\` is the first argument's type, \`element\` that array's element type, and \`*\` depends on the
arguments.

${Object.keys(CLOCKS)
  .map((name) => `\`${name}\``)
  .join(', ')} give the run's start.
`;

const code = (texts) => texts.map((text) => `\`${text.replaceAll('|', '\\|')}\``);

export function functionReference() {
  const sections = Object.entries(families).map(([family, rows]) => {
    const lines = [...Map.groupBy(rows, ({ names }) => code(names).join(', '))].map(
      ([names, forms]) =>
        `| ${names} | ${code(forms.map(({ signature }) => signature || 'no arguments')).join(' or ')} |\n`,
    );
    return `\n## ${family}\n\n| Function | Signature |\n|---|---|\n${lines.join('')}`;
  });
  return INTRODUCTION + sections.join('');
}
