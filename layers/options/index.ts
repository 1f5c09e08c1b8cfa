/* What a job's options are declared with, and how the files that they name are read. */
export { type GlueAccess, GlueName, GlueStorage } from '../adapters/aws/glue/options.ts';
export { Topic } from '../adapters/kafka/cluster.ts';
export { bundled } from '../base/bundled.ts';
export { ConfigurationError, messageOf } from '../base/errors.ts';
export { type Place, parseSettings, placeIn } from '../base/parse-settings.ts';
export { suggestion } from '../base/suggestion.ts';
export { nameMatch } from '../intake/file-names.ts';
export { readingSettingsOf } from '../intake/steps/snapshots.ts';
export { readTextFile } from '../intake/text/read-text.ts';
export { Refusal } from '../spark-sql/refusal.ts';
export { AnsiOption, ansiFlag } from './ansi.ts';
export { LimitOption, tableNamed, withCheckSettings } from './check-options.ts';
export { scalarType } from './column-types.ts';
export { OracleOptions } from './oracle-options.ts';
export { readSettingsFile } from './settings-file.ts';
export { dateIn } from './time-zone.ts';
export { TopicOptions, topicFlags, withTopicSettings } from './topic-options.ts';
