// Writes the JSON Schemas with which editors complete and check the settings files: npm run schemas
import { writeFileSync } from 'node:fs';
import * as z from 'zod';
import { catalog } from '../functions/catalog.ts';
import { Instructions } from '../functions/curate/options.ts';
import { WrittenDefinition } from '../functions/regulatory/definition/format.ts';
import { Metadata } from '../functions/scd2/metadata/format.ts';
import { bundled } from '../layers/base/bundled.ts';
import { environmentsSchema } from '../layers/config/environment.ts';
import { Checks } from '../layers/options/check-options.ts';

const VALIDATORS = {
  environments: environmentsSchema(catalog),
  'scd2-metadata': Metadata,
  'curate-instructions': Instructions,
  checks: Checks,
  'regulatory-definition': WrittenDefinition,
};

/** Where a validator prepares its input, it does so to take one text for the whole object or list. */
function allowShortForm({ zodSchema, jsonSchema }: { zodSchema: unknown; jsonSchema: object }): void {
  const isPrepared = zodSchema instanceof z.ZodPipe && zodSchema.in instanceof z.ZodTransform;
  if (isPrepared && 'type' in jsonSchema) jsonSchema.type = ['string', jsonSchema.type];
}

/**
 * By path in the package. They know the shape of a file; what a validator checks in code is found only by running it.
 */
export function jsonSchemas(): [path: string, text: string][] {
  return Object.entries(VALIDATORS).map(([name, validator]) => {
    const schema = z.toJSONSchema(validator, { io: 'input', target: 'draft-7', override: allowShortForm });
    if (schema.type === 'object') schema.properties = { $schema: { type: 'string' }, ...schema.properties };
    if (schema.propertyNames) schema.propertyNames = { anyOf: [Object(schema.propertyNames), { const: '$schema' }] };
    return [`templates/schemas/${name}.json`, `${JSON.stringify(schema)}\n`];
  });
}

if (process.argv[1] === import.meta.filename)
  for (const [path, text] of jsonSchemas()) writeFileSync(bundled(path), text);
