/** How deep a JSON record may be nested. The reader and the inference of schemas both refuse more. */
export const MAX_JSON_DEPTH = 100;
