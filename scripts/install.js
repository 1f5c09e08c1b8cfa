// Lets `npm start`, `npm test` and `npm pack` work in a new clone. It is plain JavaScript, because it runs before
// anything is installed.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const STAMP = 'node_modules/.millrace-lock-checksum';
const wanted = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
const build = () => execSync('npm run --silent build', { stdio: 'inherit' });

/** This also builds, through the `prepare` script. The flags of an npm command around it must not reach it. */
function install() {
  console.error('Installing dependencies.');
  const flags = '--include=dev --no-audit --no-fund --no-dry-run --no-global --no-json --loglevel=error';
  execSync(`npm ci ${flags}`, { stdio: ['ignore', 2, 2] });
}

// npm runs `prepare` after it has installed, and also before it packs, when it has installed nothing.
const hasJustInstalled = process.argv.includes('--prepare') && !['pack', 'publish'].includes(process.env.npm_command);

if (hasJustInstalled) {
  build();
  writeFileSync(STAMP, wanted);
} else if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === wanted) build();
else install();
