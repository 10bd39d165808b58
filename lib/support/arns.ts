import { Aws } from 'aws-cdk-lib';
import { partitionOf } from '../../lambdas/core/iam/policy.ts';
import type { Naming } from './names.ts';

export function roleArn({ region }: Naming, roleName: string): string {
  return `arn:${partitionOf(region)}:iam::${Aws.ACCOUNT_ID}:role/${roleName}`;
}

/** The ARN of a resource in the deployment's own region and account. */
export function localArn({ region }: Naming, service: string, resource: string): string {
  return `arn:${partitionOf(region)}:${service}:${region}:${Aws.ACCOUNT_ID}:${resource}`;
}
