import { App, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { ConfigurationError, fullText } from '../layers/base/errors.ts';
import { MillraceStack } from './index.ts';

const app = new App();
try {
  await MillraceStack.create(app, {
    settings: app.node.tryGetContext('config') ?? 'templates/environments.json',
    environment: app.node.tryGetContext('env') ?? 'qa',
  });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
} catch (error) {
  if (!(error instanceof ConfigurationError)) throw error;
  console.error(`error: ${fullText(error)}`);
  process.exit(2);
}
