import { Metrics } from '@aws-lambda-powertools/metrics';
import { variable } from './deployment.ts';
import { METRICS_NAMESPACE } from './protocol.ts';

/** One value for CloudWatch. No dimension may hold a record's value. */
export interface Measurement {
  name: string;
  value: number;
  unit: 'Count' | 'Percent' | 'Seconds' | 'Megabytes';
  dimensions?: Record<string, string>;
}

/** Each metric has the dimensions `service` (the job) and `environment`. CloudWatch takes them from the log. */
export function sendMetrics(job: string, measurements: Measurement[]): void {
  for (const { name, unit, value, dimensions } of measurements) {
    const metrics = new Metrics({
      namespace: METRICS_NAMESPACE,
      serviceName: job,
      defaultDimensions: { environment: variable('MILLRACE_ENVIRONMENT'), ...dimensions },
    });
    metrics.addMetric(name, unit, value);
    metrics.publishStoredMetrics();
  }
}
