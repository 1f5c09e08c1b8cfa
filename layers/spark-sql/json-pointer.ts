/** The JSON Pointer to one key of an object. Unlike a JSON path, it can name any key. */
export const pointerTo = (key: string) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`;
