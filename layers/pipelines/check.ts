import { existsSync } from 'node:fs';
import { counted } from '../base/plurals.ts';
import { fullName } from '../core/tables/table.ts';
import type { Check } from '../core/workflow/guards.ts';
import { givenSchema } from '../inference/files/file-schema.ts';
import { fieldsOfFiles } from '../inference/files/typed-files.ts';
import { UNKNOWN } from './define/configuration.ts';
import { type PipelineArguments, readPipeline } from './define/read-pipeline.ts';
import { Findings, needInWords } from './findings.ts';
import { type Input, nodeOf, outsideTablesOf, type Pipeline, placeInWords, sourceOf } from './pipeline.ts';
import { typeQueries } from './type-queries.ts';

/** Checks the names and types of the queries whose columns follow from the SQL alone. */
export function typeWithoutData(pipeline: Pipeline, checks: Check[], findings: Findings) {
  function fieldsOf(input: Input) {
    const source = input.kind === 'files' ? sourceOf(pipeline, input.source) : undefined;
    const schema = source && givenSchema(source);
    return source && schema && fieldsOfFiles(source, schema);
  }
  return typeQueries(pipeline, checks, { flowsOf: ({ flows }) => flows, shapeOf: () => undefined, fieldsOf }, findings);
}

/** Says which queries run in one function on AWS, as far as that is known without data. */
export function placesOnAws(pipeline: Pipeline): string[] {
  const { queries } = typeWithoutData(pipeline, [], new Findings());
  const limited = [...queries].flatMap(([number, query]) => {
    const obstacle = query?.obstacle();
    const { dataset } = nodeOf(pipeline, number);
    return obstacle ? `On AWS, ${dataset} runs in one function, which limits its size: ${obstacle}.` : [];
  });
  const unknown = [...queries.values()].filter((query) => !query).length;
  const later = `In ${pipeline.name}, ${unknown} of ${queries.size} queries are checked when a run has their columns.`;
  return [...new Set(limited), ...(unknown > 0 ? [later] : [])];
}

/** `millrace pipeline --check`: the datasets in order, what they need from outside, and all that is refused. */
export async function checkPipeline(path: string, given: PipelineArguments) {
  const findings = new Findings();
  const { pipeline, checks, datasets, unparsed } = await readPipeline(path, given, findings);
  typeWithoutData(pipeline, checks, findings);
  for (const source of pipeline.sources)
    if (!source.path.includes(UNKNOWN) && !existsSync(source.base))
      findings.need('path', source.path, source, 'Put its files there, or say where they are with --path FROM=TO.');
  for (const { table, node } of outsideTablesOf(pipeline).filter(({ table }) => !unparsed.has(table.name)))
    findings.need('table', fullName(table), node, 'Another job must write it, or give it with --table NAME=PATH.');

  const { needs, refused } = findings;
  const verdict = refused.length > 0 ? `${counted(refused.length, 'refusal')}` : 'nothing is refused';
  const lines = [
    ...datasets.map(
      ({ name, kind, reads }) => `${kind.padEnd(17)}  ${name}${reads.length > 0 ? `, from ${reads.join(', ')}` : ''}`,
    ),
    ...needs.map((need) => `${'needs'.padEnd(17)}  ${placeInWords(need)}: ${needInWords(need)}`),
    ...refused.map((each) => `${'refused'.padEnd(17)}  ${placeInWords(each)}: ${each.reason}`),
    `${pipeline.name}: ${counted(datasets.length, 'dataset')}, ${counted(needs.length, 'need')}, ${verdict}.`,
  ];
  return { report: { datasets, needs, refused }, lines, isRefused: refused.length > 0 };
}
