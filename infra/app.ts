import { App, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { catalog } from '../functions/catalog.ts';
import { ConfigurationError, fullText } from '../layers/errors.ts';
import { MillraceStack } from './millrace-stack.ts';
import { planDeployment } from './plan-deployment.ts';

const app = new App();
try {
  const file = app.node.tryGetContext('config') ?? 'templates/environments.json';
  new MillraceStack(app, await planDeployment(file, app.node.tryGetContext('env') ?? 'qa', catalog));
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
} catch (error) {
  if (!(error instanceof ConfigurationError)) throw error;
  console.error(`error: ${fullText(error)}`);
  process.exit(2);
}
