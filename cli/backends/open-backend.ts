import { ConfigurationError } from '../../layers/base/errors.ts';
import type { CatalogEntry } from '../../layers/config/catalog-entry.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { checkFormat } from '../../layers/core/state/format.ts';
import { configFileOf, type GlobalFlags, homeOf } from '../home.ts';
import type { Deployed } from './aws/deployed.ts';
import type { Site } from './backend.ts';
import { localSite } from './local-backend.ts';

export async function openSite(flags: GlobalFlags, catalog: CatalogEntry[]): Promise<Site> {
  const onAws = async (deployed: Deployed) => (await import('./aws/aws-backend.ts')).awsSite(deployed, catalog);
  const site =
    flags.env === 'local'
      ? localSite(homeOf(flags), catalog, flags.verbose)
      : await onAws(await findDeployed(flags, catalog));
  await checkFormat(site.store);
  return site;
}

/** The AWS clients are loaded only from here on. */
export async function findDeployed(flags: GlobalFlags, catalog: CatalogEntry[]): Promise<Deployed> {
  if (flags.env === 'local')
    throw new ConfigurationError('This command is for a deployed environment. Give one, such as --env qa.');
  const environment = await loadEnvironment(configFileOf(flags), flags.env, catalog);
  return (await import('./aws/deployed.ts')).describeDeployed(environment);
}
