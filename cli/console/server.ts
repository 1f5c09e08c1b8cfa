import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { unescape as unescaped } from 'node:querystring';
import { ConfigurationError, codeOf, failureOf, fullText } from '../../layers/base/errors.ts';
import type { Backend } from '../backends/backend.ts';
import { graphPage } from './graph/graph-page.ts';
import { html } from './html.ts';
import { jobPage } from './job-page.ts';
import { type Page, wholePage } from './layout.ts';
import { overviewPage } from './overview-page.ts';
import { rejectsPage } from './rejects-page.ts';
import { RunIndex } from './run-index.ts';
import { runPage } from './run-page.ts';
import type { KnownWorkflow } from './run-summary.ts';
import { SCRIPT, SCRIPT_PATH } from './script.ts';
import { STYLE, STYLE_PATH } from './style.ts';
import { tablePage } from './table-page.ts';

const HOST = '127.0.0.1';
const USUAL_PORT = 4870;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; img-src data:; " +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  // Rejects hold record values.
  'Cache-Control': 'no-store',
};

type Answer = [status: number, type: string, body: string];

/**
 * Returns the address. Any user of the machine can reach the port, so every path starts with a random token. The
 * console reads run records, checkpoints and rejects, but no table, so no run has to wait for it.
 */
export async function serveConsole(backend: Backend, jobs: KnownWorkflow[], port?: number): Promise<string> {
  const index = new RunIndex(backend, jobs);
  const root = `/${randomBytes(16).toString('hex')}/`;
  const server = createServer(async (request, response) => {
    const [status, type, body] = await answer(request, root, backend, index);
    response.writeHead(status, { ...HEADERS, Allow: 'GET, HEAD', 'Content-Type': `${type}; charset=utf-8` }).end(body);
  });
  await listen(server, port ?? USUAL_PORT).catch((error) => {
    if (port === undefined) return listen(server, 0);
    throw new ConfigurationError(`The port ${port} cannot be used (${codeOf(error)}). Give another --port.`, {
      cause: error,
    });
  });
  return `http://${HOST}:${Object(server.address()).port}${root}`;
}

const listen = (server: Server, port: number) => once(server.listen(port, HOST), 'listening');

async function answer(
  { headers, method, url: given = '/' }: IncomingMessage,
  root: string,
  backend: Backend,
  index: RunIndex,
): Promise<Answer> {
  // Another site could otherwise point a name of its own at this address, and read the page through the user's browser.
  const isOwnHost = /^(127\.0\.0\.1|localhost)(:\d+)?$/i.test(headers.host ?? '');
  const start = Buffer.from(given).subarray(0, root.length);
  const hasToken = start.length === root.length && timingSafeEqual(start, Buffer.from(root));
  if (!isOwnHost || !hasToken) return [403, 'text/plain', 'Open the address that millrace console has printed.\n'];
  const url = given.slice(root.length - 1);
  if (method !== 'GET' && method !== 'HEAD') return [405, 'text/plain', 'The console only reads.\n'];
  if (url === STYLE_PATH) return [200, 'text/css', STYLE];

  if (url === SCRIPT_PATH) return [200, 'text/javascript', SCRIPT];

  const shown = (status: number, page: Page): Answer => [
    status,
    'text/html',
    // Quotes in a user's text are escaped, so this finds only our own links.
    wholePage(backend.name, page).markup.replace(/ (href|action|src)="\//g, ` $1="${root}`),
  ];
  try {
    const page = await pageAt(new URL(`http://${HOST}${url}`), index);
    if (page) return shown(200, page);
    return shown(404, {
      title: 'Not found',
      body: html`<p>There is no such job, run or table. <a href="/">See all runs</a>.</p>`,
    });
  } catch (error) {
    return shown(500, { title: 'The runs cannot be read', body: html`<p>${fullText(failureOf(error))}</p>` });
  }
}

async function pageAt(url: URL, index: RunIndex): Promise<Page | undefined> {
  if (url.pathname === '/') {
    const page = await overviewPage(index, url);
    return {
      ...page,
      body: html`${[...index.damaged].map((message) => html`<p role="alert">${message}</p>`)}${page.body}`,
    };
  }
  if (url.pathname === '/graph') return graphPage(index);
  const [, table] = /^\/tables\/([^/]+)$/.exec(url.pathname) ?? [];
  if (table) return tablePage(index, unescaped(table), url);
  const [, name, runId, rejects] = /^\/jobs\/([\w-]+)(?:\/([\w-]+)(\/rejects)?)?$/.exec(url.pathname) ?? [];
  const job = index.jobs.find((each) => each.name === name);
  if (!job) return undefined;
  if (!runId) return jobPage(index, job.name, url);
  // That brings the rollbacks up to date.
  await index.recent();
  const run = await index.load({ job: job.name, runId });
  return run && (rejects ? rejectsPage(index.store, run, url) : runPage(index, job, run, url));
}
