import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Architecture, LayerVersion, Runtime } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { generatedCode } from './generated-code.ts';

export const RUNTIME = Runtime.NODEJS_24_X;
export const ARCHITECTURE = Architecture.X86_64;
const BINDING = '@duckdb/node-bindings-linux-x64';

/**
 * DuckDB's native binding for the functions' CPU, whatever machine synthesizes. It has JSON, Parquet and ICU built in.
 */
export class DuckdbLayer extends LayerVersion {
  constructor(scope: Construct, id: string) {
    const require = createRequire(import.meta.url);
    const { version } = JSON.parse(readFileSync(require.resolve('@duckdb/node-bindings/package.json'), 'utf8'));
    const installed = require.resolve
      .paths(BINDING)
      ?.map((folder) => join(folder, BINDING))
      .find(existsSync);
    super(scope, id, {
      description: `DuckDB ${version}`,
      compatibleRuntimes: [RUNTIME],
      compatibleArchitectures: [ARCHITECTURE],
      code: generatedCode('duckdb', (folder) => writeLayer(folder, version, installed), `${BINDING}@${version}`),
    });
  }
}

/** `installed` is the binding's folder, on a machine for which npm has installed it. */
function writeLayer(folder: string, version: string, installed: string | undefined): void {
  const target = join(folder, 'nodejs/node_modules/@duckdb/node-bindings');
  mkdirSync(target, { recursive: true });
  if (installed) cpSync(installed, join(target, 'package'), { recursive: true });
  else {
    const archive = execSync(`npm pack --silent ${BINDING}@${version}`, { cwd: target, encoding: 'utf8' }).trim();
    execSync(`tar -xzf ${archive}`, { cwd: target });
    rmSync(join(target, archive));
  }
  writeFileSync(join(target, 'index.js'), "module.exports = require('./package/duckdb.node');\n");
}
