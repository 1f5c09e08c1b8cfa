import { readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, posix, sep } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { XsdValidator } from 'libxml2-wasm';
import type { Run } from '../../layers/job/steps.ts';
import { ConfigurationError, messageOf } from '../../layers/options/index.ts';
import { type Sql, sql, unionAll } from '../../layers/sql/index.ts';

export const INVALID_DOCUMENT = 'Invalid against the XSD';

/** A schema as the settings carry it. Its files are by their paths in its folder, gzipped and in base64. */
export interface Xsd {
  main: string;
  files: Record<string, string>;
}

/** The library has no access to files or to the network. It sees the schema's folder under this name. */
const FOLDER = '/millrace-schema/';

/** `read` gives a file in the schema's folder. The library only warns of an import that it cannot read, so we throw. */
async function compile(main: string, read: (path: string) => Buffer): Promise<XsdValidator> {
  const library = await import('libxml2-wasm');
  const faults: unknown[] = [];
  library.xmlRegisterInputProvider({
    match: () => true,
    open(address) {
      try {
        const path = posix.normalize(decodeURIComponent(address));
        if (!path.startsWith(FOLDER)) throw new Error(`It names ${address}, which is not in its folder.`);
        return library.openBuffer(read(path.slice(FOLDER.length)));
      } catch (error) {
        return void faults.push(error);
      }
    },
    read: library.readBuffer,
    close(handle) {
      library.closeBuffer(handle);
      return true;
    },
  });
  try {
    const url = FOLDER + encodeURIComponent(main);
    const validator = library.XsdValidator.fromDoc(library.XmlDocument.fromBuffer(read(main), { url }));
    if (faults.length === 0) return validator;
  } catch (error) {
    faults.push(error);
  } finally {
    library.xmlCleanupInputProvider();
  }
  throw faults[0];
}

/** Checks a schema, and gathers the files that it includes. */
export async function loadXsd(path: string): Promise<Xsd> {
  const xsd: Xsd = { main: basename(path), files: {} };
  function read(name: string): Buffer {
    const folder = realpathSync(dirname(path));
    const file = realpathSync(join(folder, name));
    if (name !== xsd.main && !file.startsWith(join(folder, sep))) throw new Error(`${name} leads out of its folder.`);
    const bytes = readFileSync(file);
    xsd.files[name] = gzipSync(bytes).toString('base64');
    return bytes;
  }
  try {
    (await compile(xsd.main, read)).dispose();
    return xsd;
  } catch (cause) {
    const [why] = messageOf(cause).replaceAll(FOLDER, '').trim().split('\n');
    throw new ConfigurationError(`The XSD ${path} cannot be used. ${why}`, { cause });
  }
}

/** A large schema takes seconds to compile, so a process does that once. */
const compiled = new Map<string, Promise<XsdValidator>>();

function validatorOf(xsd: Xsd): Promise<XsdValidator> {
  const id = JSON.stringify(xsd);
  const validator =
    compiled.get(id) ?? compile(xsd.main, (name) => gunzipSync(Buffer.from(xsd.files[name] ?? '', 'base64')));
  compiled.set(id, validator);
  return validator;
}

/** The library's message goes on to quote the value. Only its names are kept. */
function reasonIn(message: string): string {
  const [, element, attribute, rest = ''] = /^Element '([^']+)'(?:, attribute '([^']+)')?: (.*)/.exec(message) ?? [];
  if (!element) return INVALID_DOCUMENT;
  const aboutNames = /^(This element is not expected|Missing child element|The attribute '[^']+' is required).*/.exec(
    rest,
  );
  const what = attribute ? `the attribute ${attribute} of ${element}` : `the element ${element}`;
  return `${INVALID_DOCUMENT}: ${what}${aboutNames ? `. ${aboutNames[0]}` : ''}`
    .replace(/\{[^}]*\}/g, '')
    .slice(0, 500);
}

/** The rows, with a `reject_reason` for each whose document is not valid. */
export async function rejectingInvalid({ engine }: Run, xsd: Xsd, rows: Sql, document: Sql): Promise<Sql> {
  const [validator, { XmlDocument, XmlLibError }] = await Promise.all([validatorOf(xsd), import('libxml2-wasm')]);
  const invalid = new Map<string, unknown[]>();
  await engine.eachBatch(
    sql`SELECT record_no, ${document} AS xml FROM (${rows}) WHERE reject_reason IS NULL`,
    (batch) => {
      for (const { record_no, xml } of batch) {
        let parsed: InstanceType<typeof XmlDocument> | undefined;
        try {
          parsed = XmlDocument.fromString(`${xml}`);
          validator.validate(parsed);
        } catch (error) {
          if (!(error instanceof XmlLibError)) throw error;
          const reason = reasonIn(error.message);
          if (!invalid.get(reason)?.push(record_no)) invalid.set(reason, [record_no]);
        } finally {
          parsed?.dispose();
        }
      }
    },
  );
  if (invalid.size === 0) return rows;
  const listed = Array.from(
    invalid,
    ([reason, records]) =>
      sql`SELECT unnest(CAST(${`[${records}]`} AS bigint[])) AS record_no, ${reason} AS xsd_reason`,
  );
  return sql`
    SELECT * REPLACE (coalesce(reject_reason, xsd_reason) AS reject_reason)
    FROM (${rows}) LEFT JOIN (${unionAll(listed)}) USING (record_no)`;
}
