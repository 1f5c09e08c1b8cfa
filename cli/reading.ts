import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection, StatementType } from '@duckdb/node-api';
import { Engine } from '../layers/duckdb/engine.ts';
import { ConfigurationError, messageOf, PermanentError } from '../layers/errors.ts';
import { ENGINE_MEMORY_MIB, warehouseFile } from '../layers/local/local-place.ts';
import { attach } from '../layers/warehouse/duckdb/database-file.ts';
import { type Format, formatResult, type Write } from './formats/format-result.ts';
import { printNotice } from './terminal/print.ts';

// Spelt out, because importing the value would load DuckDB for every command.
const SELECT: typeof StatementType.SELECT = 1;

/** Lends an engine that writes nothing into the home. */
export async function withReader<T>(use: (engine: Engine) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-'));
  const engine = new Engine({ spillFolder: join(folder, 'spill'), memoryMib: ENGINE_MEMORY_MIB });
  try {
    return await use(engine);
  } finally {
    await engine.close();
    await rm(folder, { recursive: true, force: true });
  }
}

/** Runs a user's query on the home's tables. */
export function queryTables(home: string, text: string, format: Format, write: Write): Promise<void> {
  return withReader(async (engine) => {
    const path = warehouseFile(home);
    const hasTables = existsSync(path);
    if (hasTables)
      await attach({ engine, path, onWait: () => printNotice('Waiting for a run to finish its commit.') }, 'read');
    await engine.connected(async (connection) => {
      await connection.run(`SET preserve_insertion_order = true; ${hasTables ? 'USE warehouse' : ''}`);
      const statement = await prepareQuery(
        connection,
        text,
        hasTables ? '' : `\n${home} has no tables yet. Run a job, or give --home.`,
      );
      try {
        await formatResult(await statement.stream(), format, write);
      } catch (error) {
        throw new PermanentError(messageOf(error), { cause: error });
      }
    });
  });
}

async function prepareQuery(connection: DuckDBConnection, text: string, hint: string) {
  const refuse = (error: unknown): never => {
    throw new ConfigurationError(messageOf(error).replace('Failed to extract statements: ', '') + hint, {
      cause: error,
    });
  };
  if (!/[^\s;]/.test(text)) throw new ConfigurationError('The query is empty.');
  const statements = await connection.extractStatements(text).catch(refuse);
  const statement = statements.count === 1 ? await statements.prepare(0).catch(refuse) : undefined;
  if (statement?.statementType !== SELECT) {
    throw new ConfigurationError('millrace query only reads: give it one SELECT, DESCRIBE or SHOW statement.');
  }
  return statement;
}
