import { intercepting } from './faults.ts';

/** A write fails before or after it takes effect. Then the run either goes on to record its failure, or is dead. */
const FAULTS = [
  { moment: 'before', isFatal: true },
  { moment: 'after', isFatal: true },
  { moment: 'before', isFatal: false },
  { moment: 'after', isFatal: false },
];

/** Calls `around(label, proceed)` for each write. A label is the same in every run of the same work. */
function labelling(around) {
  const seen = new Map();
  return intercepting((name, args, proceed) => {
    const subject = (name === 'warehouse.export' ? args[1] : args[0]) ?? '';
    const kind = `${name} ${subject.name ?? subject}`.replace(
      /\d{8}-\d{6}-\w{7}|\w{8}(-\w{4}){3}-\w{12}|\d{12,}/g,
      '#',
    );
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    return around(`${kind} (${seen.get(kind)})`, proceed);
  });
}

export function striking({ label, moment, isFatal }) {
  const fault = { hasStruck: false };
  fault.wrap = labelling(async (write, proceed) => {
    if (fault.hasStruck && isFatal) throw new Error('injected');
    if (write !== label) return proceed();
    if (moment === 'after') await proceed();
    fault.hasStruck = true;
    throw new Error('injected');
  });
  return fault;
}

/** Collects the `labels` of a run's writes. */
export function noting() {
  const labels = [];
  return { labels, wrap: labelling((label, proceed) => labels.push(label) && proceed()) };
}

export const crashPointsOf = (labels) =>
  labels.toSorted().flatMap((label) => FAULTS.map((fault) => ({ label, ...fault })));
