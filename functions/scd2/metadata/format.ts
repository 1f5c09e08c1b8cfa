import * as z from 'zod';
import type { ScalarType } from '../../../layers/sql/index.ts';

/* The shape of a metadata file. Unknown keys are refused, because a misspelt one would quietly change the history. */

const required = { error: (issue: { input: unknown }) => (issue.input === undefined ? 'It is required' : undefined) };
const Text = z.string(required).trim().min(1);
const ColumnName = Text.toLowerCase();
const ColumnNames = z.array(ColumnName).nullish();
const Scalar = z
  .union([z.string(), z.number(), z.boolean()], 'Expected a text, a number or a boolean')
  .transform(String);

/** An object that may also hold notes for people, and the named keys, which only a Spark pipeline has a use for. */
function section<Shape extends z.ZodRawShape>(shape: Shape, ...unused: string[]) {
  const ignored = Object.fromEntries(['description', 'comment', ...unused].map((key) => [key, z.unknown().optional()]));
  return z.strictObject(Object.assign<object, Shape>(ignored, shape), required);
}

const TYPES = new Map<string, ScalarType>([
  ['STRING', 'text'],
  ['DATE', 'date'],
  ['TIMESTAMP', 'timestamp'],
  ['INT', 'int'],
  ['LONG', 'bigint'],
  ['DOUBLE', 'double'],
  ['BOOLEAN', 'boolean'],
  ['INTEGER', 'int'],
  ['BIGINT', 'bigint'],
]);

const Dtype = Text.toUpperCase().transform((dtype, context): ScalarType => {
  const [, precision = 0, scale = 0] = /^DECIMAL\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)$/.exec(dtype)?.map(Number) ?? [];
  if (precision >= Math.max(scale, 1) && precision <= 38) return `decimal(${precision},${scale})`;
  const type = TYPES.get(dtype);
  if (type) return type;
  const choices = 'STRING, DATE, TIMESTAMP, INT, LONG, DOUBLE, BOOLEAN, or DECIMAL(p,s) of up to 38 digits';
  context.addIssue(`Expected ${choices}, not ${dtype}`);
  return z.NEVER;
});

const Formats = section({ formats: z.array(z.string().min(1)).optional() });
const Transforms = z
  .strictObject({
    to_date: Formats,
    to_timestamp: Formats,
    cast_string: section({}),
    cast_int: section({}),
    cast_long: section({}),
    // The column's dtype gives the digits.
    cast_decimal: section({}, 'precision', 'scale'),
    epoch_to_timestamp: section({}),
    epoch_to_timestamp_s: section({}),
    epoch_to_timestamp_ms: section({}),
    epoch_to_timestamp_us: section({}),
    epoch_days_to_date: section({}),
    cast_boolean: section({ true_values: z.array(Scalar).optional(), false_values: z.array(Scalar).optional() }),
  })
  .partial();

const ColumnMapping = section({
  source_col: z.union([Text, z.array(Text).min(1)], 'Expected a name or a path, or a list of those').nullish(),
  transform: z
    .enum(Transforms.keyof().options, {
      error: ({ input }) => `Expected one of ${Transforms.keyof().options.join(', ')}, not ${input}`,
    })
    .nullish(),
  default: Scalar.nullish(),
});

const Source = section(
  {
    table_name: Text.regex(/^[^/\\_.][^/\\]*$/, 'Expected the name of a file or folder, with no _ or . at its start'),
    files: Text.nullish(),
    columns: z.array(Text).min(1).nullish(),
    snapshot: z.boolean().nullish(),
    column_mapping: z.record(Text, ColumnMapping, required),
  },
  ...['catalog', 'schema', 'view_name', 'flow_name', 'source_system_value', 'exclude_columns'],
);

// JSON.parse would move a source that is named by a number to the front, and their order settles ties.
const SourceName = Text.regex(/\D/, 'Expected a name, not a number');

export const Metadata = section(
  {
    target: section({
      table_name: Text.toLowerCase().regex(/^\w+$/, 'Expected letters, digits and _ only'),
      keys: z.array(ColumnName, required).min(1),
      sequence_by: z.union([ColumnName, z.array(ColumnName).min(1)], {
        error: ({ input }) => (input === undefined ? 'It is required' : 'Expected a column, or a list of columns'),
      }),
      ties: z.literal(['fail', 'last'], 'Expected fail or last').nullish(),
      ignore_null_updates: z.boolean().nullish(),
      delete_condition: z.string().trim().nullish(),
      truncate_condition: z.string().trim().nullish(),
      except_columns: ColumnNames,
      track_history_except_columns: ColumnNames,
      scd_type: z.literal([1, 2, '1', '2'], 'Expected 1 or 2').nullish(),
    }),
    sources: z.record(SourceName, Source, required).refine((all) => Object.keys(all).length > 0, 'Name a source'),
    target_schema: section({
      columns: z.record(Text, section({ dtype: Dtype, nullable: z.boolean().default(true) }), required),
    }),
    transforms: Transforms.default({}),
  },
  'pipeline',
);

export type Metadata = z.infer<typeof Metadata>;

/** Throws for what is wrong at a key of the file. */
export type Refuse = (key: string, why: string) => never;
