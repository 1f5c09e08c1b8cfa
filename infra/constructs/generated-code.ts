import { AssetHashType, DockerImage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { bundled } from '../../layers/base/bundled.ts';

/**
 * Code that `write` puts in a folder during synth, without Docker. With `identity`, which must change whenever the code
 * does, it is written only if cdk.out does not hold it yet.
 */
export function generatedCode(label: string, write: (folder: string) => void, identity?: string): Code {
  return Code.fromAsset(bundled('functions'), {
    ...(identity ? { assetHash: identity } : { assetHashType: AssetHashType.OUTPUT }),
    bundling: {
      // Never run, as `local` always succeeds. The CDK needs an image, and tells assets apart by their options.
      image: DockerImage.fromRegistry('scratch'),
      command: [label],
      local: {
        tryBundle(folder) {
          write(folder);
          return true;
        },
      },
    },
  });
}
