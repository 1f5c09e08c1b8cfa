import type { Command } from 'commander';
import type { Finding } from '../../layers/adapters/aws/protocol.ts';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import type { Job } from '../../layers/job/definition.ts';
import { findDeployed } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { jobNames } from '../job-names.ts';
import { print, printNotice } from '../terminal/print.ts';

const AFTERWORD = `
Each job's own function tries each kind of statement that it sends, on a table that is thrown away, and each system of
yours that it talks to. No table of yours is written, and nothing is published. It exits 1 if a check fails.

Examples:
  millrace doctor --env qa
  millrace doctor sbdl --env prod`;

export function addDoctorCommand(program: Command, catalog: Job[]): void {
  program
    .command('doctor')
    .description('try all that a deployed environment needs of AWS and of your systems')
    .argument('[jobs...]', 'only these jobs')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', AFTERWORD)
    .action(async (named: string[], { json }: { json?: boolean }, command: Command) => {
      const deployed = await findDeployed(globalFlags(command), catalog);
      const { name, jobs: listed, subjects = {} } = deployed.environment;
      const isDeployed = (job: string) =>
        job === ERASE ? Object.keys(subjects).length > 0 : listed[job] || !catalog.some(({ name }) => name === job);
      const jobs = jobNames(catalog).filter(isDeployed);
      const unknown = named.find((job) => !jobs.includes(job));
      if (unknown) throw new ConfigurationError(`${name} has no job ${unknown}. It has ${jobs.join(', ')}.`);

      const { examineJob, examineTopicReader } = await import('../backends/aws/index.ts');
      printNotice(`Examining ${name}. This takes about a minute.`);
      async function report(job: string, examining: Promise<Finding[]>) {
        const findings = (await examining).map((finding) => ({ job, ...finding }));
        if (!json) await print(findings.map(linesOf).join(''));
        return findings;
      }
      const reports = [...new Set(named.length > 0 ? named : jobs)].map((job) =>
        report(job, examineJob(deployed, job)),
      );
      if (named.length === 0) reports.push(report('topic reader', examineTopicReader(deployed)));
      const findings = (await Promise.all(reports)).flat();

      const failed = findings.filter(({ problem }) => problem).length;
      const total = counted(findings.length, 'check');
      await print(
        json
          ? `${JSON.stringify(findings, null, 2)}\n`
          : `\n${failed ? `${failed} of ${total} failed` : `All ${total} passed`}.\n`,
      );
      if (failed > 0) process.exitCode = 1;
    });
}

function linesOf({ job, check, problem }: Finding & { job: string }): string {
  const lines = [`${problem ? 'FAILED' : 'ok    '}  ${job}: ${check}`, problem?.message, problem?.advice];
  return `${lines.filter(Boolean).join('\n        ')}\n`;
}
