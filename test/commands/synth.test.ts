import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import validate from 'asl-validator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { catalog } from '../../functions/catalog.ts';
import { planDeployment } from '../../layers/config/plan-deployment.ts';
import { Sandbox } from '../support/sandbox.ts';

/** References become their names, which is enough to read a policy or a definition. */
function flat(value) {
  if (value?.['Fn::Join']) return value['Fn::Join'][1].map(flat).join(value['Fn::Join'][0]);
  if (value?.['Fn::GetAtt']) return `arn:aws:lambda:us-east-1:000000000000:function:${value['Fn::GetAtt'][0]}`;
  if (/CurrentVersion/.test(value?.Ref))
    return `arn:aws:lambda:us-east-1:000000000000:function:${value.Ref.slice(0, 60)}:1`;
  return value?.Ref === 'AWS::Partition' ? 'aws' : (value?.Ref ?? value);
}

describe.each(['qa', 'prod'])('the %s template', (name) => {
  const out = mkdtempSync(join(tmpdir(), 'millrace-synth-'));
  let resources = {};
  let printed = '';
  const ofType = (type, id = '') =>
    Object.entries(resources).flatMap(([key, resource]) =>
      resource.Type === `AWS::${type}` && key.includes(id) ? { ...resource, ...resource.Properties } : [],
    );
  const statementsOf = (id) =>
    [...ofType('IAM::Policy', id), ...ofType('IAM::ManagedPolicy', id)].flatMap(
      (policy) => policy.PolicyDocument.Statement,
    );
  const granted = (id, action) =>
    statementsOf(id).flatMap(({ Action, Resource }) =>
      [Action].flat().includes(action) ? [Resource].flat().map(flat) : [],
    );

  // The app runs cdk-nag, so a finding fails this.
  beforeAll(async () => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [
      'node_modules/aws-cdk/bin/cdk',
      'synth',
      '--quiet',
      '-c',
      `env=${name}`,
      '-o',
      out,
    ]);
    printed = stdout + stderr;
    resources = JSON.parse(readFileSync(join(out, `millrace-${name}.template.json`), 'utf8')).Resources;
  });
  afterAll(() => rmSync(out, { recursive: true }));

  test('is made without a warning, and a new project has the same feature flags as ours', () => {
    expect(printed).not.toMatch(/warning|feature flags/i);
    const [ours, starters] = ['cdk.json', 'starter/cdk.json'].map(
      (path) => JSON.parse(readFileSync(path, 'utf8')).context,
    );
    expect(starters).toEqual(ours);
  });

  test('has a valid state machine for each job, with a Map for each step that has chunks', () => {
    const machines = ofType('StepFunctions::StateMachine');
    expect(machines).toHaveLength(catalog.length + 2);
    for (const machine of machines) expect(validate(JSON.parse(flat(machine.DefinitionString))).errorsText()).toBe('');
    for (const job of catalog) {
      const { States, TimeoutSeconds } = JSON.parse(
        flat(ofType('StepFunctions::StateMachine', job.name)[0].DefinitionString),
      );
      expect(TimeoutSeconds).toBe(job.limits.stopMinutes * 60);
      expect(States['Do steps']).toMatchObject({ Type: 'Task', Catch: [{ Next: 'End' }] });
      for (const step of [...job.steps, ...(job.importing?.steps ?? [])].filter(({ kind }) => kind === 'perChunk')) {
        expect(States[step.name]).toMatchObject({
          Type: 'Map',
          ItemProcessor: { ProcessorConfig: { Mode: 'DISTRIBUTED' } },
          ResultWriter: {},
          ResultPath: null,
          MaxConcurrency: expect.any(Number),
          Catch: [{ Next: 'End' }],
        });
      }
    }
  });

  test('lets a pipeline read, and not write, the table of the job that starts it', () => {
    const onHistory = (action) => granted('pipelineWorker', action).filter((arn) => /unified_customer_scd2/.test(arn));
    expect(['glue:GetTable', 's3:GetObject'].map((action) => onHistory(action).length)).toEqual([1, 4]);
    expect(['glue:UpdateTable', 's3:PutObject', 's3:DeleteObject'].flatMap(onHistory)).toEqual([]);
    const starts = (job) => granted(`${job}Worker`, 'sqs:SendMessage').some((arn) => /DropsQueue/.test(arn));
    expect(['scd2', 'rollback', 'mismo'].map(starts)).toEqual([true, true, false]);
  });

  test("gives Begin the execution's input once", () => {
    const { States } = JSON.parse(flat(ofType('StepFunctions::StateMachine', 'mismo')[0].DefinitionString));
    expect(
      Object.values(States.Begin.Parameters).filter((path) => /^\$(\$\.Execution\.Input)?$/.test(path)),
    ).toHaveLength(1);
  });

  test("names the state machines' log groups so that they need no place in the account's one policy", () => {
    const names = ofType('Logs::LogGroup').flatMap(({ LogGroupName }) =>
      LogGroupName ? JSON.stringify(LogGroupName) : [],
    );
    expect(names).toHaveLength(catalog.length + 2);
    for (const each of names) expect(each).toMatch(/"\/aws\/vendedlogs\/states\/millrace-.*AWS::StackId/);
  });

  test('waits some ten minutes for a function that is waking', () => {
    const { States } = JSON.parse(flat(ofType('StepFunctions::StateMachine', 'sbdl')[0].DefinitionString));
    const retry = States['Do steps'].Retry.find(({ ErrorEquals }) =>
      ErrorEquals.includes('Lambda.ResourceNotReadyException'),
    );
    const { MaxAttempts, IntervalSeconds, BackoffRate, MaxDelaySeconds } = retry;
    const delays = Array.from({ length: MaxAttempts }, (_, n) =>
      Math.min(IntervalSeconds * BackoffRate ** n, MaxDelaySeconds),
    );
    // With full jitter, half of each is to be expected.
    expect(delays.reduce((sum, delay) => sum + delay / 2, 0)).toBeGreaterThan(600);
  });

  test('keeps data when the stack goes but not after a failed first deploy, and keeps it private', () => {
    for (const bucket of ofType('S3::Bucket')) {
      expect(bucket).toMatchObject({
        DeletionPolicy: 'RetainExceptOnCreate',
        UpdateReplacePolicy: 'Retain',
        PublicAccessBlockConfiguration: { BlockPublicPolicy: true },
        BucketEncryption: {},
      });
    }
    const kept = [...ofType('Glue::Database', 'Tables'), ...ofType('SQS::Queue', 'DeadLetters')];
    expect(kept).toHaveLength(6);
    for (const resource of [...kept, ...ofType('Logs::LogGroup')])
      expect(resource).toMatchObject({ DeletionPolicy: 'RetainExceptOnCreate', UpdateReplacePolicy: 'Retain' });
  });

  test('grants no wildcard action, and every resource only where AWS offers nothing narrower', () => {
    for (const { Action, Resource } of statementsOf('')) {
      expect([Action].flat().join()).not.toContain('*');
      if (Resource === '*')
        for (const action of [Action].flat())
          expect(action).toMatch(/^(logs:|xray:|ec2:\w*(NetworkInterface|PrivateIp|Describe))/);
      for (const resource of [Resource].flat().map(flat))
        expect(resource).not.toMatch(/Buckets(Drop|Data|Output)\w+\/\*$/);
    }
  });

  test("gives each job Athena's documented rights on its own tables, and on no other job's", () => {
    for (const action of [
      'StartQueryExecution',
      'GetQueryExecution',
      'StopQueryExecution',
      'GetQueryResults',
      'GetDataCatalog',
    ]) {
      expect(granted('regulatoryWorker', `athena:${action}`)).toHaveLength(1);
    }
    for (const action of [
      'GetDatabase',
      'GetDatabases',
      'GetTable',
      'GetTables',
      'GetPartition',
      'GetPartitions',
      'CreateTable',
      'UpdateTable',
      'DeleteTable',
    ]) {
      const arns = granted('regulatoryWorker', `glue:${action}`).join(' ');
      for (const level of [':catalog', ':database/millrace_', '/branch_summary_report', '/regulatory_*'])
        expect(arns).toContain(level);
    }
    for (const action of ['GetBucketLocation', 'ListBucket', 'ListBucketMultipartUploads']) {
      expect(granted('regulatoryWorker', `s3:${action}`).join()).toContain('BucketsData');
    }
    for (const action of [
      'GetObject',
      'PutObject',
      'DeleteObject',
      'AbortMultipartUpload',
      'ListMultipartUploadParts',
    ]) {
      const arns = granted('regulatoryWorker', `s3:${action}`).join(' ');
      for (const folder of ['/query-results/*', '/tables/branch_summary_report/*', '/work/regulatory/*'])
        expect(arns).toContain(folder);
    }
    const onDefault = (action) => granted('regulatoryWorker', `glue:${action}`).some((arn) => arn.endsWith('/default'));
    expect(['GetDatabase', 'GetTable'].map(onDefault)).toEqual([true, false]);
    expect(JSON.stringify(statementsOf('regulatory'))).not.toMatch(/mismo|event_meta/);
    expect(granted('', 's3:DeleteObject').join()).not.toMatch(/BucketsDrop|BucketsData\w+\/runs\//);
  });

  test('has MSK and a VPC only in prod, with just the functions that talk to Kafka or Oracle inside', () => {
    const inside = Object.keys(resources).filter((id) => resources[id].Properties?.VpcConfig);
    const counts = ['MSK::ServerlessCluster', 'EC2::VPC', 'EC2::VPCEndpoint', 'EC2::NatGateway'].map(
      (type) => ofType(type).length,
    );
    expect([counts, inside.map((id) => id.replace(/Function.*/, '')).sort()]).toEqual(
      name === 'qa'
        ? [[0, 0, 0, 0], []]
        : [
            [1, 1, 3, 0],
            ['KafkaTopicsSetup', 'publishConnector', 'regulatoryConnector', 'sbdlConnector'],
          ],
    );

    const { States } = JSON.parse(flat(ofType('StepFunctions::StateMachine', 'sbdl')[0].DefinitionString));
    const connecting = Object.keys(States).filter((state) => JSON.stringify(States[state]).includes('sbdlConnector'));
    expect(connecting.sort()).toEqual(
      name === 'qa' ? [] : ['Do steps in the VPC', 'Examine in the VPC', 'publish-events'],
    );
    const writes = (id) => granted(id, 'kafka-cluster:WriteData').length;
    expect([writes('sbdlConnector'), writes('sbdlWorker'), granted('sbdlConnector', 'glue:GetTable')]).toEqual([
      name === 'qa' ? 0 : 1,
      0,
      [],
    ]);
    expect(/:transactional-id\//.test(JSON.stringify(statementsOf('sbdlConnector')))).toBe(name === 'prod');
    expect(ofType('CloudFormation::CustomResource', 'Topics')).toMatchObject(
      name === 'qa' ? [] : [{ topics: ['silver.payments', 'contracts', 'customer-changes'], partitions: 12 }],
    );
  });

  if (name === 'prod') {
    test('reads Oracle from the VPC that is named, over four connections, and only there knows the secret', () => {
      expect(ofType('Lambda::Function', 'regulatoryConnector')).toMatchObject([
        { VpcConfig: { SubnetIds: ['subnet-0123456789abcdef0'] } },
      ]);
      const { States } = JSON.parse(flat(ofType('StepFunctions::StateMachine', 'regulatory')[0].DefinitionString));
      expect([States['fetch-key-ranges'].MaxConcurrency, States['stage-records'].MaxConcurrency]).toEqual([4, 100]);
      const secrets = (id) => granted(id, 'secretsmanager:GetSecretValue');
      expect([secrets('regulatoryConnector'), secrets('Worker')]).toEqual([
        [expect.stringContaining('secret:millrace/oracle-??????')],
        [],
      ]);
    });

    test('publishes to MSK from ten functions at most', () => {
      const { States } = JSON.parse(flat(ofType('StepFunctions::StateMachine', 'sbdl')[0].DefinitionString));
      expect(States['publish-events'].MaxConcurrency).toBe(10);
    });

    test("lets a function use a secret's own key, but only through Secrets Manager", () => {
      expect(statementsOf('regulatoryConnector').filter(({ Action }) => Action === 'kms:Decrypt')).toMatchObject([
        { Condition: { StringLike: { 'kms:ViaService': 'secretsmanager.*.amazonaws.com' } } },
      ]);
    });

    test('notices a topic that is not read, and keeps what Lambda cannot deliver', () => {
      expect(ofType('CloudWatch::Alarm', 'TopicReaderSilence')).toMatchObject([
        { MetricName: 'OffsetLag', TreatMissingData: 'breaching', Period: 3600, EvaluationPeriods: 24 },
      ]);
      expect(ofType('CloudWatch::Alarm', 'TopicReaderLag')).toMatchObject([{ MetricName: 'OffsetLag' }]);
      const [{ DestinationConfig }] = ofType('Lambda::EventSourceMapping', 'TopicReaderTopic');
      expect(flat(DestinationConfig.OnFailure.Destination)).toContain('BucketsUndelivered');
    });

    test('gives the reader what Lambda has given up, and lets it notify', () => {
      const [{ NotificationConfiguration }] = ofType('S3::Bucket', 'BucketsUndelivered');
      const [{ EventSourceArn }] = ofType('Lambda::EventSourceMapping', 'TopicReaderHandler');
      expect(NotificationConfiguration.QueueConfigurations).toMatchObject([{ Queue: EventSourceArn }]);
      expect(granted('TopicReader', 's3:GetObject')).toEqual([expect.stringContaining('Undelivered')]);
      expect(granted('TopicReader', 'sns:Publish')).toHaveLength(1);
    });

    test('keeps a cluster that it has created, with the network that the cluster stands in', () => {
      const types = ['MSK::ServerlessCluster', 'EC2::VPC', 'EC2::Subnet'];
      const kept = [...types.flatMap((type) => ofType(type)), ...ofType('EC2::SecurityGroup', 'Members')];
      expect(kept.map(({ DeletionPolicy }) => DeletionPolicy)).toEqual(Array(5).fill('RetainExceptOnCreate'));
    });

    test('lets a job read its own Glue tables and their files, and write none', () => {
      const theirs = (action) => granted('sbdlWorker', action).filter((arn) => /core|raw/.test(arn));
      expect(theirs('glue:GetPartitions').map((arn) => arn.split(':').at(-1))).toEqual([
        'database/core',
        'table/core/accounts',
        'table/core/parties',
        'table/core/party_address',
      ]);
      expect(theirs('s3:GetObject')).toEqual(['arn:aws:s3:::example-lake/core/*']);
      expect(granted('sbdlWorker', 's3:ListBucket')).toContain('arn:aws:s3:::example-lake');
      expect(['glue:UpdateTable', 'glue:DeleteTable', 's3:PutObject'].flatMap(theirs)).toEqual([]);
    });

    test('consumes the topic from its start, in a group of its own, into one folder of the drop bucket', () => {
      expect(ofType('Lambda::EventSourceMapping', 'TopicReaderTopic')).toMatchObject([
        {
          EventSourceArn: { 'Fn::GetAtt': [expect.stringContaining('KafkaCluster'), 'Arn'] },
          Topics: ['customer-changes'],
          StartingPosition: 'TRIM_HORIZON',
          AmazonManagedKafkaEventSourceConfig: { ConsumerGroupId: 'millrace-prod-customer-changes' },
          DependsOn: expect.arrayContaining([expect.stringContaining('KafkaTopics')]),
        },
      ]);
      expect(granted('TopicReader', 's3:PutObject')).toEqual([
        expect.stringMatching(/Drop\w+\/scd2\/rdl_customer\/kafka-customer-changes\/\*$/),
        expect.stringMatching(/Undelivered\w+\/\*$/),
      ]);
      for (const action of ['Connect', 'DescribeTopic', 'ReadData', 'DescribeGroup', 'AlterGroup'])
        expect(granted('TopicReader', `kafka-cluster:${action}`)).toHaveLength(1);
    });

    test("tells each scheduled run its time, and goes by the environment's zone", () => {
      const schedules = ['mismo', 'regulatory', 'sbdl', 'scd2'].flatMap((job) =>
        ofType('Scheduler::Schedule', `${job}Schedule`),
      );
      expect(
        schedules.map(({ ScheduleExpressionTimezone: zone, Target }) => [zone, JSON.parse(Target.Input).scheduledTime]),
      ).toEqual(Array(4).fill(['America/New_York', '<aws.scheduler.scheduled-time>']));
    });
  }

  test('lets the trigger report single messages, within the visibility timeout', () => {
    const [mapping] = ofType('Lambda::EventSourceMapping', 'Trigger');
    expect(mapping.FunctionResponseTypes).toEqual(['ReportBatchItemFailures']);
    const needed = 6 * ofType('Lambda::Function', 'Trigger')[0].Timeout + mapping.MaximumBatchingWindowInSeconds;
    expect(ofType('SQS::Queue', 'DropsQueue')[0].VisibilityTimeout).toBeGreaterThanOrEqual(needed);
  });

  test('has alarms for dead letters, failures, and a regulatory run past 30 minutes', () => {
    expect(ofType('CloudWatch::Alarm', 'DeadLetters')).toHaveLength(1);
    expect(ofType('CloudWatch::Alarm', 'FailureAlarm')).toHaveLength(catalog.length + (name === 'qa' ? 2 : 3));
    expect(ofType('CloudWatch::Alarm', 'regulatorySlow')).toMatchObject([{ Threshold: 1800, AlarmActions: [{}] }]);
  });

  test('calls only kept versions of the functions, from kept state machines that name one release', () => {
    const definitions = ofType('StepFunctions::StateMachine').map(({ DefinitionString }) => flat(DefinitionString));
    const called = definitions.flatMap((text) => text.match(/(?<="Resource":")arn:aws:lambda[^"]*/g));
    expect(called.filter((arn) => !/CurrentVersion\w*:1$/.test(arn))).toEqual([]);
    expect(new Set(definitions.map((text) => JSON.parse(text).Comment)).size).toBe(1);
    expect(ofType('StepFunctions::StateMachineVersion')).toHaveLength(definitions.length);
    for (const version of ofType('Lambda::Version'))
      expect(version).toMatchObject({ DeletionPolicy: 'Retain', UpdateReplacePolicy: 'Retain' });
    for (const version of ofType('StepFunctions::StateMachineVersion'))
      expect(version).toMatchObject({ DeletionPolicy: 'RetainExceptOnCreate', UpdateReplacePolicy: 'Retain' });
    expect(granted('mismoMachine', 'lambda:InvokeFunction')).toContainEqual(
      expect.stringMatching(/mismoWorkerFunction\w+:\*$/),
    );
  });

  test("has a dashboard with each job's runs, failures, records, duration and memory, and the dead letters", () => {
    const [{ DashboardName, DashboardBody }] = ofType('CloudWatch::Dashboard');
    const lines = JSON.parse(flat(DashboardBody)).widgets.flatMap(({ properties }) =>
      properties.metrics.map((line) => line.slice(0, -1).join(' ')),
    );
    expect(DashboardName).toBe(`millrace-${name}`);
    for (const metric of ['RunsSucceeded', 'RunsFailed', 'RecordsRead', 'RecordsRejected', 'RunDuration', 'PeakMemory'])
      for (const job of catalog) expect(lines).toContain(`Millrace ${metric} environment ${name} service ${job.name}`);
    expect(lines).toContainEqual(expect.stringMatching(/^AWS.SQS ApproximateNumberOfMessagesVisible .*DeadLetters/));
  });

  test("holds DuckDB's binding for the functions' CPU in a layer, and the SDK in each bundle", () => {
    const assets = readdirSync(out, { recursive: true }).map((path) => join(out, path));
    const binding = readFileSync(assets.find((path) => path.endsWith('duckdb.node')));
    expect([binding.toString('latin1', 1, 4), binding.readUInt16LE(18)]).toEqual(['ELF', 0x3e]);
    for (const fn of ofType('Lambda::Function'))
      expect(fn).toMatchObject({ Runtime: 'nodejs24.x', Architectures: ['x86_64'] });
    for (const bundle of assets.filter((path) => path.endsWith('handler.mjs'))) {
      expect(readFileSync(bundle, 'utf8')).not.toMatch(/from\s*"@aws-sdk\//);
    }
  });
});

describe('an environment with rarer settings', () => {
  const key = 'arn:aws:kms:eu-west-1:111111111111:key/catalog';
  const glue = {
    tables: { greenplum: { table: 'lake.a_view' } },
    locations: ['s3://lake/'],
    baseTables: ['raw.behind'],
    lakeFormation: true,
  };
  const qa = {
    account: '111111111111',
    region: 'eu-west-1',
    jobs: { scd2: [{ glue, topics: { kafka_cdc: 'changes' } }] },
    schedules: { scd2: 'cron(30 2,14 * * ? *)' },
    timeZone: 'America/New_York',
    catalogKmsKeyArn: key,
    kafka: {
      brokers: ['b-1.example.com:9096'],
      auth: 'scram-sha-512',
      secret: 'AmazonMSK_reader',
      clusterArn: 'arn:aws:kafka:eu-west-1:111111111111:cluster/theirs/abc-1',
    },
  };
  const folder = mkdtempSync(join(tmpdir(), 'millrace-synth-'));
  let printed = '';
  let resources = [];
  const textOf = (type, id) =>
    JSON.stringify(resources.filter(([name, { Type }]) => Type === `AWS::${type}` && name.includes(id)));

  beforeAll(async () => {
    writeFileSync(join(folder, 'e.json'), JSON.stringify({ qa }));
    const context = ['-c', 'env=qa', '-c', `config=${join(folder, 'e.json')}`];
    const command = ['node_modules/aws-cdk/bin/cdk', 'synth', '--quiet', ...context, '-o', join(folder, 'out')];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, command);
    printed = stdout + stderr;
    resources = Object.entries(
      JSON.parse(readFileSync(join(folder, 'out/millrace-qa.template.json'), 'utf8')).Resources,
    );
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test('is warned of a schedule in the hour that the clocks skip, and of a secret without its ARN', () => {
    expect(printed).toMatch(/cron\(30 2,14 .* is left out when clocks go forward/);
    expect(printed).toContain('in place of AmazonMSK_reader');
  });

  test("may use Lake Formation, a view's tables, the catalog's key and MSK's list of secrets", () => {
    for (const grant of ['lakeformation:GetDataAccess', 'table/raw/behind', key])
      expect(textOf('IAM::Policy', 'scd2Worker')).toContain(grant);
    expect(textOf('IAM::Policy', 'maintenanceWorker')).toContain(key);
    expect(textOf('IAM::Policy', 'TopicReader')).toContain('kafka:ListScramSecrets');
  });

  test('changes its functions when its account and region are pinned, so that their new versions are taken', () => {
    expect(textOf('Lambda::Function', 'scd2Worker')).toContain('Millrace qa: scd2, 111111111111, eu-west-1');
  });
});

test.each([
  [{ qa: { jobs: { mismo: { xml: 'zip' } } } }, 'qa.jobs.mismo.xml'],
  [{ qa: { jobs: { misno: {} } } }, 'qa.jobs.misno'],
  [{ qa: { jobs: { mismo: { template: 'gone.xml' } } } }, 'gone.xml does not exist'],
  [{ qa: { jobs: { mismo: {} }, schedules: { mismo: 'cron(0 2 * * *)' } } }, 'qa.schedules.mismo'],
  [{ qa: { jobs: { mismo: {} }, schedules: { regulatory: 'rate(1 day)' } } }, 'qa.schedules.regulatory'],
  [{ qa: { jobs: { mismo: {} } }, prod: { timeZone: 'Mars/Olympus' } }, 'prod.timeZone'],
  [{ qa: { jobs: { sbdl: { partyFilter: 'active_ind = 1' } } } }, 'qa.jobs.sbdl.partyFilter'],
  [{ qa: { jobs: { sbdl: {} }, kafka: { create: {}, brokers: 'a:1' } } }, 'qa.kafka.brokers'],
  [{ qa: { jobs: { sbdl: {} }, kafka: { brokers: 'a:1', auth: 'iam' } } }, 'qa.kafka.clusterArn'],
  [{ qa: { jobs: { sbdl: {} }, kafka: { brokers: 'a:1', auth: 'plain' } } }, 'qa.kafka.secret'],
  [
    { qa: { jobs: { sbdl: {} }, kafka: { brokers: 'a:1', auth: 'plain', secret: 'env:X' } } },
    'only on the command line',
  ],
  [{ qa: { jobs: { regulatory: { oracle: 'db:1521/BANK' } } } }, 'only on the command line'],
  [{ qa: { jobs: { sbdl: { glue: { tables: { accounts: 'accounts' } } } } } }, 'qa.jobs.sbdl.glue.locations'],
  [{ qa: { jobs: { scd2: [{ topics: { kafka_cdc: 'changes' } }] } } }, 'give qa.kafka'],
  [{ qa: { jobs: { scd2: [{ topics: { cdc: 'changes' } }] } } }, 'It has greenplum, sqlserver, kafka_cdc'],
  [{ qa: {} }, 'qa.jobs'],
  [{ dev: {} }, 'no environment qa. It has dev'],
])('a mistake in the environments fails before synth: %j', async (environments, cause) => {
  await expect(
    planDeployment(new Sandbox().write('e.json', JSON.stringify(environments)), 'qa', catalog),
  ).rejects.toThrow(cause);
});
