import { defineConfig } from 'vitest/config';
import { OFFLINE_AWS } from './test/support/offline-aws.ts';

const onEveryCore = {
  env: OFFLINE_AWS,
  // Node reads TypeScript itself, and the scanners run many times faster without vite's wrappers.
  experimental: { viteModuleRunner: false, nodeLoader: false },
  maxWorkers: '150%',
  // In CI they give way to the service stack.
  testTimeout: 600_000,
  hookTimeout: 600_000,
};

export default defineConfig({
  test: {
    projects: [
      // A worker keeps its modules from file to file: loading them took a fifth of the time.
      { test: { ...onEveryCore, name: 'unit', isolate: false, unstubEnvs: true, include: ['test/unit/**/*.test.ts'] } },
      { test: { ...onEveryCore, name: 'commands', include: ['test/commands/*.test.ts'] } },
      // The scheduler cannot see the reader's threads, which another file may have started in a shared worker.
      { test: { ...onEveryCore, name: 'few-seeds', include: ['test/simulation/quick.test.ts'] } },
      {
        test: { ...onEveryCore, name: 'simulation', include: ['test/simulation/seeds.test.ts'] },
      },
      { test: { name: 'spark', include: ['test/spark/*.test.ts'], testTimeout: 2_400_000 } },
      { test: { name: 'browser', include: ['test/browser/*.test.ts'], testTimeout: 180_000 } },
      {
        test: {
          name: 'package',
          env: OFFLINE_AWS,
          include: ['test/package/*.test.ts'],
          testTimeout: 900_000,
          hookTimeout: 900_000,
        },
      },
      { test: { name: 'crashes', include: ['test/crashes/*.test.ts'], testTimeout: 1_800_000 } },
      { test: { name: 'oracle', include: ['test/oracle/*.test.ts'], testTimeout: 300_000 } },
      { test: { name: 'upgrade', include: ['test/upgrade/*.test.ts'], testTimeout: 1_800_000 } },
      // One deployed stack serves all files, so they run one after another.
      {
        test: {
          name: 'stack',
          include: ['test/stack/*.test.ts'],
          fileParallelism: false,
          testTimeout: 900_000,
          hookTimeout: 900_000,
        },
      },
    ],
  },
});
