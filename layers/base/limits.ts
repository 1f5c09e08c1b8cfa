/** How deep a JSON record may be nested. The reader and the inference of schemas both refuse more. */
export const MAX_JSON_DEPTH = 100;

/** A table's columns, counting each field inside a struct. Writing a table takes memory for every one of them. */
export const MAX_COLUMNS = 1600;

/** The fields of a JSON source, at any depth. Each is parsed for every record, whether a query reads it or not. */
export const MAX_JSON_FIELDS = 5000;

export const IF_IDS_ARE_KEYS =
  'If ids are used as keys, each has become a field of its own: write them as values, in an array of objects.';
