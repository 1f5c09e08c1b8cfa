import { openPublisher } from '../../layers/adapters/kafka/open-publisher.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { connecting, once } from '../../layers/core/workflow/step.ts';
import type { SbdlSettings } from './settings.ts';

/** Gives the size that a message may have. It comes first, so that a wrong address fails before any work is done. */
export const checkTopic = connecting(
  once('check-topic', async (run: Run<SbdlSettings>) => {
    const { topic, cluster, maxEventBytes } = run.settings;
    run.stats.sent = 0;
    run.stats.changes = { inserts: 0, updates: 0, deletes: 0 };
    return Math.min(maxEventBytes, (await (await openPublisher(run, topic, cluster)).check()) ?? Infinity);
  }),
);
