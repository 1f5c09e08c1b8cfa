import * as z from 'zod';

export const Vpc = z.strictObject({
  subnetIds: z.array(z.string().regex(/^subnet-[0-9a-f]+$/, 'Expected an id such as subnet-0a1b2c3d')).min(1),
  securityGroupIds: z.array(z.string().regex(/^sg-[0-9a-f]+$/, 'Expected an id such as sg-0a1b2c3d')).min(1),
});

export type Vpc = z.infer<typeof Vpc>;
