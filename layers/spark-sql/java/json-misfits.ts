import type { Struct } from '../types.ts';
import { heldFields, isArray, isStruct, type Type } from '../types.ts';
import { type Json, membersOf, USUAL } from './jackson.ts';
import { converterTo } from './json-values.ts';

/** The part of a JSON value that a type does not hold. `path` is missing if that is only members without a field. */
interface Misfit {
  json: Json;
  path?: string;
}

/** Finds what reading JSON as this type would lose. An array or a map is kept whole if any of it would be lost. */
export function misfitFinder(type: Type, path = ''): (json: Json) => Misfit | undefined {
  const find = isStruct(type)
    ? inStruct(type, path)
    : isArray(type)
      ? inArray(type.element, path)
      : inValue(type, path);
  // Spark takes an empty string for a null.
  return (json) => (json === null || json === '' ? undefined : find(json));
}

function inValue(type: Type, path: string) {
  const convert = converterTo(type, USUAL);
  return (json: Json): Misfit | undefined => {
    let hasFault = false;
    const value = convert(json, () => {
      hasFault = true;
    });
    return value === undefined || hasFault ? { json, path } : undefined;
  };
}

function inArray(element: Type, path: string) {
  const find = misfitFinder(element, path);
  const convert = converterTo(element, USUAL);
  return (json: Json): Misfit | undefined => {
    // One element that cannot be read, even an empty string, makes the whole array null.
    if (!Array.isArray(json) || json.some((item) => convert(item, () => {}) === undefined)) return { json, path };
    const found = json.flatMap((item) => find(item) ?? []);
    return found.length > 0 ? { json, path: found.find((each) => each.path)?.path } : undefined;
  };
}

function inStruct(type: Struct, path: string) {
  const pathOf = (name: string) => (path ? `${path}.${name}` : name);
  const fields = heldFields(type);
  const finders = new Map(fields.map(({ name, type }) => [name, misfitFinder(type, pathOf(name))]));
  const byLowerCase = new Map(fields.map(({ name }) => [name.toLowerCase(), name]));

  /** A key that differs from a field only in letter case was meant for that field. */
  function inMember(key: string, json: Json): Misfit | undefined {
    const find = finders.get(key);
    if (find || json === null) return find?.(json);
    const meant = byLowerCase.get(key.toLowerCase());
    return { json, path: meant && pathOf(meant) };
  }

  return (json: Json): Misfit | undefined => {
    const members = membersOf(json);
    if (!members) return { json, path };
    const found = [...new Map(members)].flatMap(([key, member]) => {
      const misfit = inMember(key, member);
      return misfit ? { key, ...misfit } : [];
    });
    if (found.length === 0) return undefined;
    const lost = found.map(({ key, json }): [string, Json] => [key, json]);
    return { json: { kind: 'object', members: lost }, path: found.find((each) => each.path)?.path };
  };
}
