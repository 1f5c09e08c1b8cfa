import { type Protocol, TableFault } from './actions.ts';
import type { Contents } from './replay.ts';
import { MAPPING_MODE } from './write-schema.ts';

export const PLAIN_PROTOCOL: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };

/** Besides the two that we use, these ask nothing of a writer unless the metadata switches them on. Ours never does. */
const WRITABLE_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'appendOnly',
  'changeDataFeed',
  'checkConstraints',
  'generatedColumns',
  'identityColumns',
  'invariants',
  'timestampNtz',
  'vacuumProtocolCheck',
];

export const hasVectors = (protocol: Protocol) => protocol.readerFeatures?.includes('deletionVectors') ?? false;

/** The lowest protocol that can hold the contents. It is never lower than the present one, as Delta forbids that. */
export function protocolFor(present: Protocol, { metaData, files }: Contents): Protocol {
  const { minReaderVersion: reader, readerFeatures, writerFeatures } = present;
  const writer = present.minWriterVersion ?? 2;
  const unknown = writerFeatures?.find((feature) => !WRITABLE_FEATURES.includes(feature));
  if (unknown) throw new TableFault(`uses the feature ${unknown}, which Millrace cannot write`, '');

  const had = reader === 2 ? ['columnMapping'] : (readerFeatures ?? []);
  const needed = [
    ...(metaData.configuration?.[MAPPING_MODE] ? ['columnMapping'] : []),
    ...(files.some(({ deletionVector }) => deletionVector) ? ['deletionVectors'] : []),
  ].filter((feature) => !had.includes(feature));
  if (needed.length === 0) return present;
  if (writer < 7 && !needed.includes('deletionVectors'))
    return { minReaderVersion: 2, minWriterVersion: Math.max(writer, 5) };
  return {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [...had, ...needed],
    writerFeatures: [...new Set([...(writerFeatures ?? []), ...had, ...needed])],
  };
}
