import { Aws, CustomResource, Duration } from 'aws-cdk-lib';
import { CfnTable } from 'aws-cdk-lib/aws-glue';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import type { AuditColumn } from '../../lambdas/core/infra/audit/columns.ts';
import { AUDIT_VIEW } from '../../lambdas/core/infra/audit/view.ts';
import type { InvocationLogging } from '../../lambdas/setup/invocation-logging.ts';
import { localArn } from '../support/arns.ts';
import { athenaView } from '../support/athena-view.ts';
import { bundle } from '../support/bundle.ts';
import type { Naming } from '../support/names.ts';
import { NodeFunction } from '../support/node-function.ts';
import { privateBucket } from '../support/private-bucket.ts';

const LOG_TABLE = 'bedrock_invocations';

/**
 * Each is read as text, objects too. Large request and reply bodies lie among the log's files, and one whose own `input`
 * did not fit a struct would fail every query.
 */
const LOG_COLUMNS = [
  'schematype',
  'timestamp',
  'requestid',
  'operation',
  'modelid',
  'inferenceregion',
  'errorcode',
  'identity',
  'input',
  'output',
];

/** In lower case, so that it does not matter whether the reader kept the case of the keys. */
const tokenCount = (side: 'input' | 'output'): string =>
  `try_cast(json_extract_scalar(lower(b."${side}"), '$.${side}tokencount') AS bigint)`;

const JOINED_COLUMNS: [expression: string, name: string, type: AuditColumn['type']][] = [
  ['b."timestamp"', 'invoked_at', 'string'],
  ['b.requestid', 'provider_request_id', 'string'],
  [`json_extract_scalar(b."identity", '$.arn')`, 'role_session', 'string'],
  ['b.modelid', 'model_id', 'string'],
  ['b.inferenceregion', 'processed_in', 'string'],
  [tokenCount('input'), 'bedrock_input_tokens', 'bigint'],
  [tokenCount('output'), 'bedrock_output_tokens', 'bigint'],
  ['a.request_id', 'request_id', 'string'],
  ['a.team', 'team', 'string'],
  ['a.user_id', 'user_id', 'string'],
  ['a.cost_usd', 'cost_usd', 'double'],
  ['b.log_day', 'log_day', 'string'],
];

/** Every invocation that Bedrock logged. One without a `request_id` went around the gateway, or was not the attempt that served. */
const JOIN_SQL = `SELECT ${JOINED_COLUMNS.map(([expression, name]) => `${expression} AS ${name}`).join(', ')}
FROM ${LOG_TABLE} b LEFT JOIN ${AUDIT_VIEW} a ON a.provider_request_id = b.requestid
WHERE b.schematype = 'ModelInvocationLog'`;

/** Bedrock's own log of the region's invocations, and a view that sets it beside the audit table. */
export class InvocationLogs extends Construct {
  constructor(scope: Construct, id: string, { config, database }: { config: Naming; database: string }) {
    super(scope, id);
    const bucket = privateBucket(this, 'Bucket', { lifecycleRules: [{ expiration: Duration.days(365) }] });
    const folder = `AWSLogs/${Aws.ACCOUNT_ID}/BedrockModelInvocationLogs`;
    bucket.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('bedrock.amazonaws.com')],
        actions: ['s3:PutObject'],
        // Bedrock writes large bodies and a test object outside the log's own folder.
        resources: [bucket.arnForObjects('*')],
        conditions: {
          StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID },
          ArnLike: { 'aws:SourceArn': localArn(config, 'bedrock', '*') },
        },
      }),
    );

    const setter = new NodeFunction(this, 'Setter', {
      description: "Turns Bedrock's invocation logging on and off",
      code: bundle(this, 'logging', { entry: 'setup/logging-handler' }),
      timeout: Duration.minutes(5),
    });
    setter.allow(
      ['Get', 'Put', 'Delete'].map((verb) => `bedrock:${verb}ModelInvocationLoggingConfiguration`),
      ['*'],
      'The setting belongs to the account, and has no ARN.',
    );
    const properties = {
      BucketName: bucket.bucketName,
      WithText: config.deploy.invocation_logging === 'with_text' ? 'true' : 'false',
    } satisfies InvocationLogging;
    const serviceToken = setter.serveCustomResources();
    const setting = new CustomResource(this, 'Setting', {
      resourceType: 'Custom::BedrockLogging',
      serviceToken,
      properties,
    });
    // Bedrock tries the bucket's policy before it accepts the setting.
    setting.node.addDependency(bucket);

    const table = this.logTable(database, bucket.s3UrlForObject(`${folder}/${config.region}/`));
    const columns = JOINED_COLUMNS.map(([, name, type]) => ({ name, type }));
    athenaView(this, 'View', { database, name: 'invocations', sql: JOIN_SQL, columns }).addResourceDependency(table);
  }

  private logTable(databaseName: string, location: string): CfnTable {
    return new CfnTable(this, 'Table', {
      catalogId: Aws.ACCOUNT_ID,
      databaseName,
      tableInput: {
        name: LOG_TABLE,
        tableType: 'EXTERNAL_TABLE',
        partitionKeys: [{ name: 'log_day', type: 'string' }],
        parameters: {
          'projection.enabled': 'true',
          'projection.log_day.type': 'date',
          'projection.log_day.format': 'yyyy/MM/dd',
          'projection.log_day.range': 'NOW-365DAYS,NOW',
          'storage.location.template': `${location}\${log_day}/`,
        },
        storageDescriptor: {
          location,
          columns: LOG_COLUMNS.map((name) => ({ name, type: 'string' })),
          inputFormat: 'org.apache.hadoop.mapred.TextInputFormat',
          outputFormat: 'org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat',
          // A body may span lines, or be no JSON at all.
          serdeInfo: {
            serializationLibrary: 'org.openx.data.jsonserde.JsonSerDe',
            parameters: { 'ignore.malformed.json': 'true' },
          },
        },
      },
    });
  }
}
