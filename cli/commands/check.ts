import type { Command } from 'commander';
import { ConfigurationError, fullText } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import { environmentNames, loadEnvironment } from '../../layers/config/environment.ts';
import { planDeployment } from '../../layers/config/plan-deployment.ts';
import { targetsOf } from '../../layers/config/targets.ts';
import type { Job } from '../../layers/job/definition.ts';
import { configFileOf, globalFlags } from '../home.ts';
import { print, printable, printJson } from '../terminal/print.ts';

/** What was found for one job of an environment, or without `job` for its deployment as a whole. */
interface Finding {
  environment: string;
  job?: string;
  mistake?: string;
  remarks: string[];
}

export function addCheckCommand(program: Command, catalog: Job[]): void {
  program
    .command('check')
    .description('find mistakes in the settings, templates, checks and queries, without data or an account')
    .option('--json', 'print the findings as a JSON array')
    .addHelpText('after', '\nIt checks every environment, or the one of --env. It exits with 2 if there is a mistake.')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const flags = globalFlags(command);
      const file = configFileOf(flags);
      const isChosen = program.getOptionValueSource('env') !== 'default';
      const findings: Finding[] = [];
      for (const name of isChosen ? [flags.env] : await environmentNames(file, catalog))
        findings.push(...(await checkEnvironment(file, name, catalog)));

      const mistakes = findings.filter(({ mistake }) => mistake).length;
      const found = mistakes > 0 ? counted(mistakes, 'mistake') : 'no mistakes';
      const verdict = `${file} and the files that it names have ${found}.`;
      await (json ? printJson(findings) : print(printable(`${[...findings.flatMap(linesOf), verdict].join('\n')}\n`)));
      if (mistakes > 0) process.exitCode = 2;
    });
}

async function checkEnvironment(file: string, name: string, catalog: Job[]): Promise<Finding[]> {
  const environment = await loadEnvironment(file, name, catalog);
  const findings: Finding[] = [];
  for (const job of catalog.filter((job) => environment.jobs[job.name])) {
    const finding = await tried(async () => {
      const targets = await targetsOf(job, environment);
      return targets.flatMap(({ settings }) => job.remarks?.(settings) ?? []);
    });
    findings.push({ environment: name, job: job.name, ...finding });
  }
  if (name === 'local' || findings.some(({ mistake }) => mistake)) return findings;
  const deployment = await tried(() => planDeployment(file, name, catalog).then(() => []));
  return [...findings, { environment: name, ...deployment }];
}

async function tried(check: () => Promise<string[]>): Promise<Pick<Finding, 'mistake' | 'remarks'>> {
  try {
    return { remarks: await check() };
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error;
    return { mistake: fullText(error), remarks: [] };
  }
}

function linesOf({ environment, job = 'deployment', mistake, remarks }: Finding): string[] {
  const details = mistake ? mistake.split('\n') : remarks;
  return [`${mistake ? 'mistake' : 'ok     '}  ${environment} ${job}`, ...details.map((line) => `         ${line}`)];
}
