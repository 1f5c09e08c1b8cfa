import { randomUUID } from 'node:crypto';
import { describe } from 'vitest';
import { s3Inputs } from '../../layers/adapters/aws/s3-inputs.ts';
import { S3Store } from '../../layers/adapters/aws/s3-store.ts';
import { inputsContract } from '../contract/inputs.ts';
import { objectStoreContract } from '../contract/object-store.ts';
import { warehouseContract } from '../contract/warehouse.ts';
import { outputs, s3 } from './deployed.ts';
import { openAthena } from './stack-runtime.ts';

const emptyStore = () => new S3Store({ client: s3, bucket: outputs.DataBucket, root: `contract/${randomUUID()}/` });

describe('S3 as the object store', () => objectStoreContract(emptyStore));

describe('S3 as the inputs', () =>
  inputsContract(() => {
    const store = emptyStore();
    return { store, inputs: s3Inputs(store), pathOf: (key) => key };
  }));

describe('Athena as the warehouse', () =>
  warehouseContract(() => {
    const store = emptyStore();
    return { store, open: (session) => openAthena(store, session) };
  }));
