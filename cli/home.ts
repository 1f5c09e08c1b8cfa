import { constants, existsSync } from 'node:fs';
import { access, mkdir, readdir } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { bundled } from '../layers/base/bundled.ts';
import { syncFolder } from '../layers/base/durability.ts';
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

/** Node would take `s3://bucket/x` for a folder named `s3:`. One letter before the colon is a Windows drive. */
export function refuseAddress(path: unknown, what: string): void {
  if (typeof path !== 'string' || !/^([a-z][a-z\d+.-]+:\/\/|dbfs:\/|file:\/)/i.test(path)) return;
  throw new ConfigurationError(`${what} must be a path on this machine, and ${path} is an address.`);
}

/** Refuses an address in any option of a command that takes a local file or folder. */
export function refuseAddressesInOptions(command: Command): void {
  const values = command.optsWithGlobals();
  for (const option of [...command.options, ...(command.parent?.options ?? [])])
    if (/<(file|dir)>/.test(option.flags)) refuseAddress(values[option.attributeName()], `${option.long}`);
}

export async function makeWritable(folder: string, flag: string, mode?: number): Promise<void> {
  try {
    const topmost = await mkdir(folder, { recursive: true, mode });
    if (topmost) await syncFolder(dirname(resolve(topmost)));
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

export async function requireEmptyFolder(folder: string): Promise<void> {
  refuseAddress(folder, 'The folder');
  if ((await readdir(folder).catch(() => [])).length > 0)
    throw new ConfigurationError(
      `${folder} is not empty. Give a new or empty folder, so that nothing is mixed or lost.`,
    );
}
