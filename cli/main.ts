import { CommanderError } from 'commander';
import { ConfigurationError, codeOf, fullText, MillraceError, messageOf } from '../layers/base/errors.ts';
import { buildProgram } from './program.ts';
import { printError, printStack } from './terminal/print.ts';

// A reader such as `head` may close the pipe when it has seen enough.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));

const program = buildProgram();

function report(error: unknown): void {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    printError(error instanceof MillraceError ? fullText(error) : messageOf(error));
    if (program.opts().verbose) printStack(error);
    process.exitCode = error instanceof ConfigurationError ? 2 : 1;
  }
}

await program.parseAsync().catch(report);
