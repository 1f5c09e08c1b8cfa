import { constants, existsSync } from 'node:fs';
import { access, mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { bundled } from '../layers/base/bundled.ts';
import { ConfigurationError, codeOf } from '../layers/base/errors.ts';

export interface GlobalFlags {
  home?: string;
  config?: string;
  env: string;
  verbose?: boolean;
}

export const TEMPLATES = 'templates';
const ENVIRONMENTS = `${TEMPLATES}/environments.json`;

export const globalFlags = (command: Command) => command.optsWithGlobals<GlobalFlags>();

export const homeOf = ({ home }: GlobalFlags) => resolve(home || '.millrace');

export function configFileOf({ config }: GlobalFlags): string {
  return config || (existsSync(ENVIRONMENTS) ? ENVIRONMENTS : bundled(ENVIRONMENTS));
}

export async function makeWritable(folder: string, flag: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (error) {
    throw new ConfigurationError(
      `${folder} is not a folder that can be written (${codeOf(error)}). Give another ${flag}.`,
      {
        cause: error,
      },
    );
  }
}
