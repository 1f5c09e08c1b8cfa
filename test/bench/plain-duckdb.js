import { readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';

const [database, script] = process.argv.slice(2);
const instance = await DuckDBInstance.create(database, { preserve_insertion_order: 'false' });
const connection = await instance.connect();
await connection.run(readFileSync(script, 'utf8'));
connection.closeSync();
instance.closeSync();
