import { ConfigurationError } from '../../layers/base/errors.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { checkFormat } from '../../layers/core/state/format.ts';
import type { Job } from '../../layers/job/definition.ts';
import { configFileOf, type GlobalFlags, homeOf } from '../home.ts';
import type { Deployed } from './aws/deployed.ts';
import type { Backend } from './backend.ts';
import { localBackend } from './local-backend.ts';

export async function openBackend(flags: GlobalFlags, catalog: Job[]): Promise<Backend> {
  const onAws = async (deployed: Deployed) => (await import('./aws/index.ts')).awsBackend(deployed, catalog);
  const backend =
    flags.env === 'local'
      ? localBackend(homeOf(flags), catalog, flags.verbose)
      : await onAws(await findDeployed(flags, catalog));
  await checkFormat(backend.store);
  return backend;
}

/** The AWS clients are loaded only from here on. */
export async function findDeployed(flags: GlobalFlags, catalog: Job[]): Promise<Deployed> {
  if (flags.env === 'local')
    throw new ConfigurationError('This command is for a deployed environment. Give one, such as --env qa.');
  const environment = await loadEnvironment(configFileOf(flags), flags.env, catalog);
  return (await import('./aws/index.ts')).describeDeployed(environment);
}
