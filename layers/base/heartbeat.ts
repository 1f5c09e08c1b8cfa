import { randomBytes } from 'node:crypto';
import { mkdir, readdir, rm, stat, utimes } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from './errors.ts';

const HEARTBEAT_MS = 2_000;
const DEAD_AFTER_MS = 60_000;
const HOST = hostname().replace(/[^\w.-]/g, '-');

/** This process as a driver of runs. Its scratch folder, touched every few seconds, is its sign of life. */
export interface Heartbeat {
  driver: string;
  scratchFolder: string;
  isAlive(driver: string): Promise<boolean>;
  stop(): Promise<void>;
}

export async function startHeartbeat(home: string): Promise<Heartbeat> {
  const parent = join(home, 'scratch');
  const driver = `${process.pid}+${HOST}+${randomBytes(4).toString('hex')}`;
  const scratchFolder = join(parent, driver);
  await mkdir(scratchFolder, { recursive: true });
  const beat = () => utimes(scratchFolder, new Date(), new Date()).catch(() => undefined);
  const heartbeat = setInterval(beat, HEARTBEAT_MS).unref();

  /** A process that is gone is dead at once. The heartbeat covers a reused process id and other machines. */
  async function isAlive(other: string): Promise<boolean> {
    const [pid, host] = other.split('+');
    if (host === HOST && !processExists(Number(pid))) return false;
    const sign = await stat(join(parent, other)).catch(() => undefined);
    return sign !== undefined && Date.now() - sign.mtimeMs < DEAD_AFTER_MS;
  }

  for (const other of await readdir(parent)) {
    if (!(await isAlive(other))) await rm(join(parent, other), { recursive: true, force: true });
  }
  return {
    driver,
    scratchFolder,
    isAlive,
    async stop() {
      clearInterval(heartbeat);
      await rm(scratchFolder, { recursive: true, force: true });
    },
  };
}

function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
