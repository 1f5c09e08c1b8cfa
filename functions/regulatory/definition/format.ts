import * as z from 'zod';

const Name = z.string().regex(/^[A-Za-z]\w{0,127}$/, 'Expected letters, digits and _, with a letter first');
const ColumnName = z.string().regex(/^[A-Za-z_]\w{0,127}$/, 'Expected letters, digits and _, with no digit first');
const Comment = z.string().optional();
const USUAL_TYPES = ['STRING', 'BIGINT', 'INT', 'DECIMAL(15,2)', 'DOUBLE', 'BOOLEAN', 'DATE', 'TIMESTAMP'];

const filled = (record: object) => Object.keys(record).length > 0;

const WrittenTable = z.strictObject({
  $comment: Comment,
  key: z
    .union([ColumnName, z.array(ColumnName).min(1)])
    .describe('The column or columns that are never null and never repeated.'),
  columns: z
    .record(ColumnName, z.string().meta({ examples: USUAL_TYPES }))
    .refine(filled, 'Give at least one column')
    .describe("Each column's type in Spark SQL."),
  notNull: z.array(ColumnName).default([]).describe('Columns in which a null fails the run.'),
  optional: z
    .array(ColumnName)
    .default([])
    .describe('Columns that may be absent, although a report or a check reads them.'),
  references: z
    .record(
      ColumnName,
      z.union([Name, z.strictObject({ table: Name, onFailure: z.enum(['fail', 'warn']).default('fail') })]),
    )
    .default({})
    .describe(
      "For a column that holds another table's key, that table. " +
        'A row that finds none fails the run, unless onFailure is warn.',
    ),
});

/** A definition as users write it. */
export const WrittenDefinition = z.strictObject({
  $comment: Comment,
  tables: z.record(Name, WrittenTable).refine(filled, 'Give at least one table').describe('The tables that are read.'),
  warnings: z
    .array(z.strictObject({ $comment: Comment, table: Name, expect: z.string().min(1), message: z.string().min(1) }))
    .default([])
    .describe('Spark SQL conditions. If rows do not meet one, the run warns with the message and their number.'),
  reports: z
    .record(Name, z.string().min(1))
    .refine(filled, 'Give at least one report')
    .describe('For each table that is written, the file of its Spark SQL query, beside this one.'),
  mayBeEmpty: z
    .array(Name)
    .default([])
    .describe('The reports that are written even without rows. Any other that has none fails the run.'),
});

export type WrittenDefinition = z.infer<typeof WrittenDefinition>;
