/* Globs as Hadoop has them: ?, *, [a-z], [^a] and {a,b}. */

/** The folder that all matches lie in, and the pattern for their paths below it. A plain path has no pattern. */
export interface Glob {
  base: string;
  pattern?: string;
}

export function splitGlob(path: string): Glob {
  const start = path.search(/[*?[{]/);
  if (start < 0) return { base: path };
  const end = path.lastIndexOf('/', start) + 1;
  return { base: path.slice(0, end) || '.', pattern: path.slice(end).replace(/\/+$/, '') };
}

/** A path matches if it, or a folder that it lies in, does. */
export async function globMatcher(pattern: string): Promise<(path: string) => boolean> {
  const { Minimatch } = await import('minimatch');
  const glob = new Minimatch(pattern, { dot: true, noext: true, nonegate: true, nocomment: true });
  return (path) => path.split('/').some((_, n, parts) => glob.match(parts.slice(0, n + 1).join('/')));
}
