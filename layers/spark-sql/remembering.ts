const MAX_KEPT = 1000;

/** Works a text out only once, however often it comes. What is made of it is shared, so nothing may change it. */
export function remembering<Made>(make: (text: string) => Made): (text: string) => Made {
  const known = new Map<string, Made>();
  return (text) => {
    if (known.size > MAX_KEPT) known.clear();
    const made = known.get(text) ?? make(text);
    known.set(text, made);
    return made;
  };
}
