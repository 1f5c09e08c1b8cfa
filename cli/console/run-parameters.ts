import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { type Content, html } from './html.ts';
import { section, text } from './layout.ts';

/** A longer value, such as a template or a definition, is folded away. */
const SHORT_CHARACTERS = 120;
const MAX_PATHS = 100;

/** What the run was asked to do. Settings name secrets, but never hold one. */
export function parameters({ request }: ShownRun): Content {
  const { paths, force, reprocess, importing, chunkSizeBytes, settings } = request;
  const shownPaths =
    paths.length > MAX_PATHS ? [...paths.slice(0, MAX_PATHS), `and ${paths.length - MAX_PATHS} more`] : paths;
  const asked = { paths: shownPaths.join('\n') || undefined, force: force || undefined, reprocess, importing };
  const given = Object.entries({ ...asked, ...Object(settings), chunkSizeBytes }).filter(
    ([, value]) => value !== undefined,
  );
  return section('Parameters', given, [
    ['Name', ([name]) => name],
    ['Value', ([, value]) => shown(value)],
  ]);
}

function shown(value: unknown): Content {
  const brief = typeof value === 'string' ? value : JSON.stringify(value);
  if (brief.length <= SHORT_CHARACTERS) return text(brief);
  const whole = typeof value === 'string' ? value : JSON.stringify(value, null, 2);
  return html`<details><summary>${brief.slice(0, 60).replace(/\s+/g, ' ')}…</summary><code>${whole}</code></details>`;
}
