import { suggestion } from '../../base/suggestion.ts';
import { refuse } from '../refusal.ts';
import { literal, type Value } from '../value.ts';
import { aggregates } from './aggregates.ts';
import { arithmetic } from './arithmetic.ts';
import { arrays } from './arrays.ts';
import { comparisons } from './comparisons.ts';
import { applyScalar, type Definition } from './definition.ts';
import { encodings } from './encodings.ts';
import { generators } from './generators.ts';
import { intervals } from './intervals.ts';
import { json } from './json.ts';
import { lambdas } from './lambdas.ts';
import { logic } from './logic.ts';
import { maps } from './maps.ts';
import { maths } from './maths.ts';
import { patterns } from './patterns.ts';
import { statistics } from './statistics.ts';
import { strings } from './strings.ts';
import { times } from './times.ts';
import { windowFunctions } from './window-functions.ts';

const scalarFamilies = {
  Comparisons: comparisons,
  'Logic and casts': logic,
  Intervals: intervals,
  Arithmetic: arithmetic,
  Maths: maths,
  Arrays: arrays,
  'Structs and maps': maps,
  Lambdas: lambdas,
  Strings: strings,
  Patterns: patterns,
  'Encodings, formats and hashes': encodings,
  'Dates and times': times,
  JSON: json,
};

export const families = {
  ...scalarFamilies,
  Generators: generators,
  Aggregates: aggregates,
  Statistics: statistics,
  'Window functions': windowFunctions,
};

function byName<Row extends Definition<unknown>>(rows: Row[]): Map<string, Row[]> {
  const index = new Map<string, Row[]>();
  for (const row of rows) for (const name of row.names) index.set(name, [...(index.get(name) ?? []), row]);
  return index;
}

export const functions = {
  scalar: byName(Object.values(scalarFamilies).flat()),
  generator: byName(generators),
  aggregate: byName([...aggregates, ...statistics]),
  window: byName(windowFunctions),
};

/** A call of a scalar function, for SQL that the resolver writes itself. */
export const applied = (name: string, ...args: Value[]) => applyScalar(name, functions.scalar.get(name) ?? [], args);

export function allOf([first = literal('boolean', 'true'), ...others]: Value[]): Value {
  return others.reduce((all, condition) => applied('and', all, condition), first);
}

/** They give the run's start, which only the resolver knows. */
export const CLOCKS = {
  now: 'timestamp',
  current_timestamp: 'timestamp',
  localtimestamp: 'timestamp_ntz',
  current_date: 'date',
  curdate: 'date',
} as const;

/** They tell which of the keys a grouping set has, which only the resolver knows. */
export const GROUPING_FUNCTIONS = ['grouping', 'grouping_id'];

/** It gives the URL of a record's file, which only the resolver knows. */
export const FILE_FUNCTION = 'input_file_name';

const functionNames = [
  FILE_FUNCTION,
  ...GROUPING_FUNCTIONS,
  ...Object.values(functions).flatMap((index) => [...index.keys()]),
  ...Object.keys(CLOCKS),
];

const knownNames = new Set(functionNames);

/** Throws a `Refusal` if there is no function of this name. */
export function checkFunctionName(name: string): void {
  if (knownNames.has(name)) return;
  const words = functionNames.filter((known) => /\w{3}/.test(known));
  refuse(`The function ${name} is not supported${suggestion(name, words)}`);
}
