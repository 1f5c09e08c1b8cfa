const WRITES = {
  store: ['put', 'create', 'moveIn', 'remove', 'removeFolder'],
  output: ['put', 'moveIn'],
  warehouse: ['ensure', 'append', 'replace', 'upsert', 'restore', 'export', 'dropStaged'],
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
    openWarehouse: (session) => wrapped(runtime.openWarehouse(session), 'warehouse'),
  });
}
