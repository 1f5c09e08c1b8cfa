import { Duration } from 'aws-cdk-lib';
import {
  Dashboard as CloudWatchDashboard,
  GraphWidget,
  type HorizontalAnnotation,
  type IMetric,
  Metric,
} from 'aws-cdk-lib/aws-cloudwatch';
import { Construct } from 'constructs';
import { prefixOf } from '../../layers/adapters/aws/names.ts';
import { METRICS_NAMESPACE, type RunMetric } from '../../layers/adapters/aws/protocol.ts';
import type { Environment } from '../../layers/config/environment.ts';
import type { DropQueue } from './drop-queue.ts';
import type { JobPipeline } from './job-pipeline.ts';

interface DashboardProps {
  environment: Environment;
  drops: DropQueue;
  pipelines: JobPipeline[];
}

const period = Duration.hours(1);

/** An environment's last week, with a line for each job. */
export class Dashboard extends Construct {
  constructor(scope: Construct, id: string, { environment, drops, pipelines }: DashboardProps) {
    super(scope, id);
    const ofRuns = (metricName: RunMetric, statistic: 'Sum' | 'Maximum') =>
      pipelines.map(({ job }) => {
        const dimensionsMap = { service: job, environment: environment.name };
        return new Metric({ namespace: METRICS_NAMESPACE, metricName, dimensionsMap, statistic, period, label: job });
      });
    // A run that is stopped from outside cannot report itself.
    const stopped = pipelines.flatMap(({ job, machine }) => [
      machine.metricTimedOut({ period, label: `${job}, timed out` }),
      machine.metricAborted({ period, label: `${job}, aborted` }),
    ]);
    const graph = (title: string, left: IMetric[], leftAnnotations?: HorizontalAnnotation[]) =>
      new GraphWidget({ title, left, leftAnnotations, width: 8, leftYAxis: { min: 0, showUnits: false } });

    new CloudWatchDashboard(this, 'Dashboard', {
      dashboardName: prefixOf(environment.name),
      defaultInterval: Duration.days(7),
      widgets: [
        [
          graph('Runs that succeeded', ofRuns('RunsSucceeded', 'Sum')),
          graph('Runs that failed', [...ofRuns('RunsFailed', 'Sum'), ...stopped]),
          graph('Dead letters', [
            drops.deadLetters.metricApproximateNumberOfMessagesVisible({ period, label: 'waiting' }),
          ]),
        ],
        [
          graph('Records read', ofRuns('RecordsRead', 'Sum')),
          graph('Records accepted', ofRuns('RecordsAccepted', 'Sum')),
          graph('Records rejected', ofRuns('RecordsRejected', 'Sum')),
        ],
        [
          graph('Longest run, in seconds', ofRuns('RunDuration', 'Maximum')),
          graph('Peak memory, in MiB', ofRuns('PeakMemory', 'Maximum'), [
            { value: environment.functionMemoryMib, label: 'The limit' },
          ]),
        ],
      ],
    });
  }
}
