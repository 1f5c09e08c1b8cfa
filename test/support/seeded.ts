/** fast-check's options. PROPERTY_SEED tries other cases, and PROPERTY_TIMES that many times as many. */
export const seeded = (count) => ({
  seed: Number(process.env.PROPERTY_SEED ?? 1),
  numRuns: count * Number(process.env.PROPERTY_TIMES ?? 1),
});
