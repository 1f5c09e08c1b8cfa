import { AthenaClient } from '@aws-sdk/client-athena';
import { GlueClient } from '@aws-sdk/client-glue';
import { AthenaWarehouse } from '../../layers/adapters/aws/athena/athena-warehouse.ts';
import { LAPTOP } from '../support/drill.ts';
import { data, delivered, outputs, reset, trino } from './deployed.ts';
import { objectsHolding } from './stored-bytes.ts';

const clients = { client: new AthenaClient({}), glue: new GlueClient({}) };
const stagingDatabase = `${outputs.Database}_staging`;

export function openAthena(store, session, options) {
  const names = { workgroup: outputs.Workgroup, database: outputs.Database, stagingDatabase };
  return new AthenaWarehouse({
    ...clients,
    ...names,
    store,
    results: data,
    session,
    giveUpAt: Date.now() + 800_000,
    ...options,
  });
}

/**
 * A drill's backend with the stack's buckets and tables. The steps run in the test's process, where faults can reach
 * them.
 */
export const STACK = {
  open: async (box) => ({
    ...(await LAPTOP.open(box)),
    store: data,
    output: delivered,
    outputAt: () => delivered,
    openWarehouse: (session) => openAthena(data, session),
  }),
  clear: () => reset().then(() => data.removeFolder('turns/')),
  filesHolding: (_, text) => objectsHolding(text),
  leftovers: async () => (await trino(`SHOW TABLES FROM ${stagingDatabase}`)).rows.flat(),
};
