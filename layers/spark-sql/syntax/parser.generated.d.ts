import type { Expression, Query, TypeName } from './ast.ts';
import type { Statement } from './statements.ts';

/* The types of the parser that `npm run build` generates from grammar.peggy. */

export function parse(text: string, options: { startRule: 'Statement' | 'PipelineQuery' }): Query;
export function parse(text: string, options: { startRule: 'PipelineStatement' }): Statement;
export function parse(text: string, options: { startRule: 'Condition' }): Expression;
export function parse(text: string, options: { startRule: 'Schema' }): TypeName;

declare class ParseError extends Error {
  /** Null if the grammar raised the error itself. */
  expected: unknown[] | null;
  location: { start: { offset: number } };
}

export { ParseError as SyntaxError };
