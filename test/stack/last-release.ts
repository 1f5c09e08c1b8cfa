import { execFileSync } from 'node:child_process';
import { cached, run } from '../toolchain/cache.ts';

const LAST_RELEASE = 'd835a04';

/** The folder of a checkout of the last release, with its own packages. */
export const installLastRelease = () =>
  cached(`release-${LAST_RELEASE}`, (folder) => {
    const archive = execFileSync('git', ['archive', LAST_RELEASE], { maxBuffer: 2 ** 30 });
    execFileSync('tar', ['-x', '-C', folder], { input: archive });
    run('npm', ['ci'], { cwd: folder });
  });
