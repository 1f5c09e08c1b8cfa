import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { InputError, once, type Run, remember } from '../../layers/job/steps.ts';
import { type CurateSettings, tableNames } from './settings.ts';

const Destination = z.object({ lake: z.string(), schema: z.string() }).optional();

/** Only the last part of a destination level names its tables, so two levels could share them without a word. */
export const checkDestination = once('check-destination', async (run: Run<CurateSettings>) => {
  const { settings, history } = run;
  const own = { lake: settings.lake ?? '', schema: settings.folder.split('/').at(-3)?.toLowerCase() ?? '' };
  for (const name of tableNames(settings)) {
    const id = `destination ${name}`;
    const earlier = Destination.parse(await history.memoOf(id));
    if (earlier && !isDeepStrictEqual(earlier, own)) {
      const spelt = ({ lake, schema }: typeof own) =>
        `-d ${posix.join(lake, settings.schema.slice(0, -schema.length - 1))} -c ${schema}`;
      throw new InputError(
        `${name} holds the rows of ${spelt(earlier)}, and ${spelt(own)} names the same table. ` +
          'Give the same -d as before, or a level whose last part is different.',
      );
    }
    if (!earlier) remember(run, id, own);
  }
});
