export const WRITES = {
  store: ['put', 'create', 'moveIn', 'remove', 'removeFolder'],
  output: ['putAll', 'moveIn', 'remove'],
  warehouse: [
    'ensure',
    'append',
    'replace',
    'appendAfter',
    'upsert',
    'remove',
    'restore',
    'rewrite',
    'export',
    'dropStaged',
  ],
  /** The files of a laptop's Delta tables. */
  tables: ['put', 'create', 'moveIn', 'remove'],
};

/** Puts `around(name, args, proceed)` in front of every write that a runtime makes. */
export function intercepting(around) {
  const wrapped = (target, part) =>
    new Proxy(target, {
      get(_, method) {
        const value = target[method];
        if (typeof value !== 'function') return value;
        if (!WRITES[part].includes(method)) return value.bind(target);
        return (...args) => around(`${part}.${method}`, args, (changed = args) => value.apply(target, changed));
      },
    });
  return (runtime) => ({
    ...runtime,
    store: wrapped(runtime.store, 'store'),
    output: wrapped(runtime.output, 'output'),
    outputAt: (location) => wrapped(runtime.outputAt(location), 'output'),
    openWarehouse: (session) => wrapped(runtime.openWarehouse(session, wrapped(runtime.store, 'tables')), 'warehouse'),
  });
}

/** From the first write that matches, every write fails, as if the process had died there. */
export function dyingFrom(pattern) {
  let isDead = false;
  return intercepting(async (name, [subject], proceed) => {
    isDead ||= pattern.test(`${name} ${subject?.name ?? subject}`);
    if (isDead) throw new Error('died');
    return proceed();
  });
}

/** Each write that matches fails with this error. */
export function failing(pattern, error = new Error('injected')) {
  return intercepting(async (name, [subject], proceed) => {
    if (pattern.test(`${name} ${subject?.name ?? subject}`)) throw error;
    return proceed();
  });
}
