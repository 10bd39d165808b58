import { partitionOf, type Statement } from '../../lambdas/core/iam/policy.ts';
import { localArn, roleArn } from '../support/arns.ts';
import { globalName, type Naming } from '../support/names.ts';

export const batchRoleName = (naming: Naming): string => globalName(naming, 'batch');
export const anyJob = (naming: Naming): string => localArn(naming, 'bedrock', 'model-invocation-job/*');
export const anyModel = ({ region }: Naming): string => `arn:${partitionOf(region)}:bedrock:*:*:*`;

/** What a team's role needs to start a job. The role's fence keeps the job to the team's regions. */
export function batchStatement(naming: Naming): Statement {
  return {
    Effect: 'Allow',
    Action: ['bedrock:CreateModelInvocationJob', 'bedrock:TagResource', 'iam:PassRole'],
    Resource: [anyModel(naming), roleArn(naming, batchRoleName(naming))],
  };
}
