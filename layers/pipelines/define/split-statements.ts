import type { Position } from '../../spark-sql/refusal.ts';

/** A statement without its comments and its semicolon, and where it starts. */
export interface StatementText extends Position {
  text: string;
}

/** In a notebook that was saved as SQL, this ends a statement whether or not it has a semicolon. */
const CELL_END = /^[ \t]*-- COMMAND -{3,}[ \t]*$/m;

/** What can hide a semicolon, and a semicolon. A text that is never closed runs to the cell's end. */
const TOKEN = new RegExp(
  [
    /(?<!\w)r'[^']*'?|(?<!\w)r"[^"]*"?/,
    /'[^'\\]*(?:\\[\s\S][^'\\]*)*'?|"[^"\\]*(?:\\[\s\S][^"\\]*)*"?/,
    /`[^`]*`?|--.*|\/\*|;/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gi',
);

/** Where a block comment ends. They nest. One that is never closed is left for the parser to refuse. */
function endOfComment(text: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

/** Together they are as long as the cell, less the semicolons, and have its line breaks. */
function piecesOf(cell: string): string[] {
  const pieces: string[] = [];
  const tokens = new RegExp(TOKEN);
  let piece = '';
  let done = 0;
  for (let token = tokens.exec(cell); token; token = tokens.exec(cell)) {
    const [found] = token;
    if (!/^(--|\/\*|;)/.test(found)) continue;
    const end = found === '/*' ? endOfComment(cell, token.index) : tokens.lastIndex;
    if (end === undefined) break;
    piece += cell.slice(done, token.index);
    if (found === ';') pieces.push(piece);
    piece = found === ';' ? ' ' : piece + cell.slice(token.index, end).replace(/[^\n]/g, ' ');
    done = end;
    tokens.lastIndex = end;
  }
  return [...pieces, piece + cell.slice(done)];
}

export function splitStatements(file: string): StatementText[] {
  const position = { line: 1, column: 1 };
  function pass(text: string): void {
    const lines = text.split('\n');
    position.line += lines.length - 1;
    position.column = (lines.length > 1 ? 1 : position.column) + (lines.at(-1)?.length ?? 0);
  }
  const pieces = file.replace(/\r\n?/g, '\n').split(CELL_END).flatMap(piecesOf);
  return pieces.flatMap((piece) => {
    const text = piece.trimStart();
    pass(piece.slice(0, piece.length - text.length));
    const statement = { ...position, text: text.trimEnd() };
    pass(text);
    return text ? statement : [];
  });
}
