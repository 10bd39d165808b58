import { Aws } from 'aws-cdk-lib';
import { PolicyDocument, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import { policyOf, type Statement } from '../../lambdas/core/iam/policy.ts';
import { VARIABLES } from '../../lambdas/core/infra/environment.ts';
import type { StateStack } from '../state/state-stack.ts';
import { acknowledge } from '../support/acknowledge.ts';
import { roleArn } from '../support/arns.ts';
import { anyJob, anyModel, batchRoleName } from '../teams/batch-statement.ts';
import type { Functions } from './functions.ts';

/** The role that Bedrock runs a batch job with, and the functions' leave to keep files, and to watch a job and stop it. */
export class BatchInference extends Construct {
  constructor(scope: Construct, id: string, { config, storage }: StateStack, functions: Functions) {
    super(scope, id);
    const { gateway, jobs } = functions;
    functions.grant(gateway).contentObjects(['files/']);
    functions.grant(jobs).contentObjects(['files/', 'batches/']);
    const bucket = storage.contentBucket;
    const statements: Statement[] = [
      { Effect: 'Allow', Action: ['s3:ListBucket'], Resource: [bucket.bucketArn] },
      { Effect: 'Allow', Action: ['s3:GetObject'], Resource: [bucket.arnForObjects('batches/*/in/*')] },
      {
        Effect: 'Allow',
        Action: ['s3:GetObject', 's3:PutObject'],
        Resource: [bucket.arnForObjects('batches/*/out/*')],
      },
      // A job on an inference profile calls the model as this role.
      { Effect: 'Allow', Action: ['bedrock:InvokeModel'], Resource: [anyModel(config)] },
    ];
    const role = new Role(this, 'Role', {
      roleName: batchRoleName(config),
      assumedBy: new ServicePrincipal('bedrock.amazonaws.com').withConditions({
        StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID },
        ArnLike: { 'aws:SourceArn': anyJob(config) },
      }),
      inlinePolicies: { jobs: PolicyDocument.fromJson(policyOf(statements)) },
    });
    acknowledge(role, { IAM5: 'Batches are named at run time, and models are added with no deploy.' });
    const watching = ['bedrock:GetModelInvocationJob', 'bedrock:StopModelInvocationJob'];
    jobs.allow(watching, [anyJob(config)], 'Jobs are named at run time.');
    jobs.lambda.addEnvironment(VARIABLES.batchRoleArn, roleArn(config, batchRoleName(config)));
  }
}
