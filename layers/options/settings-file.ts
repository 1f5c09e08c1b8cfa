import { ConfigurationError, messageOf } from '../base/errors.ts';
import { readTextFile } from '../intake/text/read-text.ts';

/** Less the key `$schema`, which is for editors. */
export async function readSettingsFile(path: string): Promise<unknown> {
  const text = await readTextFile(path);
  try {
    const settings = JSON.parse(text);
    delete settings?.$schema;
    return settings;
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new ConfigurationError(`${path} is not valid JSON${line}: ${messageOf(error).replace(/\s+/g, ' ')}`, {
      cause: error,
    });
  }
}
