// Lets `npm start` and `npm test` work in a new clone. Plain JavaScript, because it runs before anything is installed.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const STAMP = 'node_modules/.millrace-lock-checksum';
const wanted = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');

if (process.argv.includes('--done')) writeFileSync(STAMP, wanted);
else if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === wanted)
  execSync('npm run --silent build', { stdio: 'inherit' });
else {
  console.error('Installing dependencies.');
  // This also builds, through the `prepare` script.
  execSync('npm ci --include=dev --no-audit --no-fund --loglevel=error', { stdio: ['ignore', 2, 2] });
}
