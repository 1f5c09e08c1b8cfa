import { ConfigurationError } from '../base/errors.ts';
import type { Check } from '../core/workflow/guards.ts';
import { typeWithoutData } from './check.ts';
import { type PipelineArguments, readPipeline } from './define/read-pipeline.ts';
import { Findings } from './findings.ts';
import type { Pipeline } from './pipeline.ts';

/** Reads a pipeline for a run. Throws if anything in it is refused, or if a parameter is not given. */
export async function loadPipeline(
  path: string,
  given: PipelineArguments,
): Promise<{ pipeline: Pipeline; checks: Check[] }> {
  const findings = new Findings();
  const { pipeline, checks } = await readPipeline(path, given, findings);
  typeWithoutData(pipeline, checks, findings);
  findings.throwIfAny();
  if (pipeline.tables.length === 0) throw new ConfigurationError(`${path} defines no table.`);
  // Settings are stored as JSON, and compared with those of a deployment.
  return JSON.parse(JSON.stringify({ pipeline, checks }));
}
