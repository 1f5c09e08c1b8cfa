import { Duration } from 'aws-cdk-lib';
import { Metric } from 'aws-cdk-lib/aws-cloudwatch';
import type { StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import { METRICS_NAMESPACE, RUN_AGE_METRIC } from '../../layers/adapters/aws/protocol.ts';
import type { Environment } from '../../layers/config/environment.ts';
import type { PlannedJob } from '../../layers/config/plan-deployment.ts';
import type { Alerts } from './alerts.ts';

interface JobAlarmProps {
  machine: StateMachine;
  alerts: Alerts;
  planned: PlannedJob;
  environment: Environment;
}

export function addJobAlarms(scope: Construct, { machine, alerts, planned, environment }: JobAlarmProps): void {
  const job = planned.job.name;
  const endings = [
    { id: 'FailureAlarm', metric: machine.metricFailed(), what: 'failed' },
    {
      id: 'TimeoutAlarm',
      metric: machine.metricTimedOut(),
      what: `was stopped after ${planned.limits.stopMinutes} minutes`,
    },
    { id: 'AbortAlarm', metric: machine.metricAborted(), what: 'was aborted' },
  ];
  for (const { id, metric, what } of endings)
    alerts.alarm(scope, id, { metric, above: 0, meaning: `A run of ${job} ${what}.` });
  alerts.alarm(scope, 'SlowRunAlarm', {
    metric: new Metric({
      namespace: METRICS_NAMESPACE,
      metricName: RUN_AGE_METRIC,
      dimensionsMap: { service: job, environment: environment.name },
      statistic: 'Maximum',
      period: Duration.minutes(1),
    }),
    above: planned.limits.slowMinutes * 60,
    meaning: `A run of ${job} has taken more than ${planned.limits.slowMinutes} minutes.`,
  });
}
