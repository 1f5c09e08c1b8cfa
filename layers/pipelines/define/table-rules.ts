import { isDeepStrictEqual } from 'node:util';
import type { Check } from '../../core/workflow/guards.ts';
import { checkNames, type StreamUse } from '../../spark-sql/outline.ts';
import { at, explained, refuse } from '../../spark-sql/refusal.ts';
import { parseCondition } from '../../spark-sql/syntax/parse.ts';
import { typeNamed } from '../../spark-sql/types.ts';
import type { Findings } from '../findings.ts';
import { CHANGE_COLUMNS, type DeclaredColumn, type PipelineTable, placeInWords } from '../pipeline.ts';
import type { Dataset, WrittenFlow } from './datasets.ts';
import { quotedName } from './read-query.ts';
import { placeAt, snippetText } from './read-statements.ts';

/* What a dataset's definition must keep to, and the checks that follow from it. */

/** Throws a `Refusal` if a flow's use of streams does not suit its dataset. */
export function checkFlow({ statement: { form }, flows }: Dataset, { body }: WrittenFlow, use: StreamUse): void {
  if (form === 'temporary view') return;
  if (form !== 'streaming table' && use !== 'none')
    refuse(`A ${form} cannot read a stream. Leave STREAM out, or make it a streaming table`);
  if (form === 'streaming table' && use === 'none' && !body.isOnce)
    refuse('A streaming table must read a stream. Write STREAM before its source, or make it a materialized view');
  if (use === 'groups' && ('changes' in body || flows.length > 1))
    refuse('A query that groups a stream replaces all rows of its table, so it must be its only flow, and no AUTO CDC');
  if ('changes' in body && body.changes.truncateWhen && body.changes.scdType === 2)
    refuse('APPLY AS TRUNCATE WHEN needs SCD TYPE 1');
  if ('changes' in body && body.changes.tracked && body.changes.scdType === 1)
    refuse('TRACK HISTORY ON needs SCD TYPE 2');
  if (!isDeepStrictEqual(historyKindOf(body), historyKindOf(flows[0]?.body ?? body)))
    refuse(
      'If one flow into a table is AUTO CDC, all must be, with the same keys, type, tracking and IGNORE NULL UPDATES',
    );
}

function historyKindOf(body: WrittenFlow['body']) {
  if (!('changes' in body)) return undefined;
  const { keys, scdType, tracked, ignoresNulls } = body.changes;
  return JSON.stringify([keys.toSorted(), scdType, tracked, ignoresNulls]).toLowerCase();
}

export function modeOf({ statement, flows }: Dataset, uses: StreamUse[]): PipelineTable['mode'] {
  if (flows.some(({ body }) => 'changes' in body)) return 'history';
  return statement.form !== 'streaming table' || uses.includes('groups') ? 'overwrite' : 'append';
}

export function declaredColumns({ statement, site, id }: Dataset, findings: Findings): DeclaredColumn[] {
  const declare = ({ name, type, at: offset }: (typeof statement.columns)[number]) =>
    at(offset, () => {
      if (type?.name === 'char') refuse('CHAR pads its values, and is not supported. Use STRING or VARCHAR');
      return type ? { name, type: typeNamed(type) } : { name };
    });
  // A parameter may stand for the whole list.
  return site.isIncomplete ? [] : (findings.attempt(site, id, () => statement.columns.map(declare)) ?? []);
}

/** An event that fails one of these cannot be placed in a history. */
export const EVENT_CHECKS = { key: 'KEYS are not null', sequence: 'SEQUENCE BY is not null' };

/** A dataset's expectations, and what its column types and AUTO CDC ask of a row. */
export function checksOf(dataset: Dataset, findings: Findings): Check[] {
  const { statement, site, id: table, flows } = dataset;
  const changes = flows.flatMap(({ body }) => ('changes' in body ? body.changes : []))[0];
  const { sequence, deletes, truncates } = CHANGE_COLUMNS;
  // As in scd2, a delete needs only its key and its sequence.
  const onRows = (condition: string) => (changes ? `${deletes} OR ${truncates} OR (${condition})` : condition);
  const check = (name: string, expect: string, onFailure: Check['onFailure'], offset = statement.at): Check => ({
    ...{ name, table, expect, onFailure },
    place: placeInWords(placeAt(site, offset)),
  });

  const expectations = statement.expectations.flatMap(({ name, condition, onFailure }, n, all) => {
    const text = snippetText(site, condition);
    findings.attempt({ ...site, text }, table, () => {
      if (all.findIndex((other) => other.name === name) < n) refuse(`Two expectations are named ${name}`);
      explained(text, () => checkNames(parseCondition(text)));
    });
    return check(name, onRows(text), onFailure, condition.at);
  });
  const ofColumns = statement.columns.flatMap(({ name, type, isRequired, at: offset }) => {
    const [length] = type?.name === 'varchar' ? (type.sizes ?? []) : [];
    const fits = `coalesce(length(${quotedName(name)}) <= ${length}, true)`;
    return [
      ...(isRequired && !/^__(start|end)_at$/i.test(name)
        ? [check(`${name} NOT NULL`, onRows(`${quotedName(name)} IS NOT NULL`), 'fail', offset)]
        : []),
      ...(length === undefined ? [] : [check(`${name} VARCHAR(${length})`, onRows(fits), 'fail', offset)]),
    ];
  });
  const hasKeys = changes?.keys.map((key) => `${quotedName(key)} IS NOT NULL`).join(' AND ');
  const ofEvents = changes
    ? [
        check(EVENT_CHECKS.key, `${truncates} OR ${hasKeys}`, 'reject'),
        check(EVENT_CHECKS.sequence, `${sequence} IS NOT NULL`, 'reject'),
      ]
    : [];
  return [...expectations, ...ofColumns, ...ofEvents];
}
