import { ConfigurationError, parseSettings, placeIn, readSettingsFile } from '../../../layers/options/index.ts';
import type { Entity } from '../settings.ts';
import { definitionIn } from './definition.ts';
import { Metadata, type Refuse } from './format.ts';
import { sourcesIn } from './sources.ts';

/** Reads and checks a metadata file. Every mistake is reported with the file and the key. */
export async function loadEntity(file: string): Promise<Entity> {
  const place = placeIn(file);
  const refuse: Refuse = (key, why) => {
    throw new ConfigurationError(`${place(key)}: ${why}`);
  };
  const metadata = await parseSettings(Metadata, await readSettingsFile(file), place);
  const definition = definitionIn(metadata, refuse);
  const { table_name: table, truncate_condition: truncateCondition } = metadata.target;
  const sources = sourcesIn(metadata, definition, refuse);
  return { table, definition, sources, ...(truncateCondition && { truncateCondition }) };
}
