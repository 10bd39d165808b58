import { Aws, Duration } from 'aws-cdk-lib';
import { CfnNamedQuery, CfnWorkGroup } from 'aws-cdk-lib/aws-athena';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { CfnDeliveryStream } from 'aws-cdk-lib/aws-kinesisfirehose';
import { type Bucket, StorageClass } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { AUDIT_COLUMNS, type AuditColumn } from '../../lambdas/core/infra/audit/columns.ts';
import { AUDIT_PARTITIONS, AUDIT_RAW_TABLE, AUDIT_VIEW, auditViewSql } from '../../lambdas/core/infra/audit/view.ts';
import { localArn } from '../support/arns.ts';
import { athenaView } from '../support/athena-view.ts';
import type { Naming } from '../support/names.ts';
import { privateBucket } from '../support/private-bucket.ts';
import { AUDIT_PREFIX, AuditDelivery } from './audit-delivery.ts';
import { SAVED_QUERIES } from './saved-queries.ts';

const PARTITION_COLUMNS = AUDIT_PARTITIONS.map((name): AuditColumn => ({ name, type: 'string' }));

/** Athena works the partitions out from these, so no crawler has to find them. */
const PROJECTION = {
  'projection.enabled': 'true',
  'projection.year.type': 'date',
  'projection.year.format': 'yyyy',
  'projection.year.range': '2026,NOW',
  'projection.year.interval': '1',
  'projection.year.interval.unit': 'YEARS',
  'projection.month.type': 'integer',
  'projection.month.range': '1,12',
  'projection.month.digits': '2',
  'projection.day.type': 'integer',
  'projection.day.range': '1,31',
  'projection.day.digits': '2',
};

const WARM_DAYS = 90;
/** Standard-IA bills this long for a file that is deleted sooner. */
const COLD_DAYS_BILLED = 30;

/** Fifty cents' worth. */
const MAX_SCANNED_BYTES = 100_000_000_000;

/** The record of every call: Firehose to Parquet in S3, and Athena to read it. */
export class AuditTrail extends Construct {
  readonly bucket: Bucket;
  readonly resultsBucket: Bucket;
  readonly stream: CfnDeliveryStream;
  readonly database: string;
  readonly workgroup: string;
  private readonly naming: Naming;

  constructor(scope: Construct, id: string, naming: Naming) {
    super(scope, id);
    this.naming = naming;
    this.database = naming.deploy.name.replaceAll('-', '_');
    this.workgroup = naming.deploy.name;
    const keptDays = naming.deploy.audit_retention_days;
    const toColder = { storageClass: StorageClass.INFREQUENT_ACCESS, transitionAfter: Duration.days(WARM_DAYS) };
    this.bucket = privateBucket(this, 'Bucket', {
      versioned: true,
      lifecycleRules: [
        {
          transitions: keptDays >= WARM_DAYS + COLD_DAYS_BILLED ? [toColder] : undefined,
          expiration: Duration.days(keptDays),
          noncurrentVersionExpiration: Duration.days(30),
        },
      ],
    });
    this.resultsBucket = privateBucket(this, 'Results', { lifecycleRules: [{ expiration: Duration.days(7) }] });

    const database = new CfnDatabase(this, 'Database', {
      catalogId: Aws.ACCOUNT_ID,
      databaseInput: { name: this.database },
    });
    const table = this.rawTable(database);
    const columns = [...AUDIT_COLUMNS, ...PARTITION_COLUMNS];
    athenaView(this, 'View', {
      database: this.database,
      name: AUDIT_VIEW,
      sql: auditViewSql(),
      columns,
    }).addResourceDependency(table);

    const glueArns = this.glueArns([AUDIT_RAW_TABLE]);
    this.stream = new AuditDelivery(this, 'Delivery', {
      bucket: this.bucket,
      database: this.database,
      glueArns,
    }).stream;
    this.stream.addResourceDependency(table);
    this.addWorkgroup();
  }

  /** Glue checks the catalog and the database as well as the table. */
  glueArns(tables: string[]): string[] {
    const resources = [
      'catalog',
      `database/${this.database}`,
      ...tables.map((name) => `table/${this.database}/${name}`),
    ];
    return resources.map((resource) => localArn(this.naming, 'glue', resource));
  }

  private rawTable(database: CfnDatabase): CfnTable {
    const location = this.bucket.s3UrlForObject(AUDIT_PREFIX);
    const folders = AUDIT_PARTITIONS.map((name) => `${name}=\${${name}}/`).join('');
    return new CfnTable(this, 'Table', {
      catalogId: Aws.ACCOUNT_ID,
      databaseName: database.ref,
      tableInput: {
        name: AUDIT_RAW_TABLE,
        tableType: 'EXTERNAL_TABLE',
        parameters: { classification: 'parquet', ...PROJECTION, 'storage.location.template': location + folders },
        partitionKeys: PARTITION_COLUMNS,
        storageDescriptor: {
          location,
          columns: [...AUDIT_COLUMNS],
          inputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
          outputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
          serdeInfo: { serializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
        },
      },
    });
  }

  private addWorkgroup(): void {
    const workgroup = new CfnWorkGroup(this, 'Workgroup', {
      name: this.workgroup,
      recursiveDeleteOption: true,
      workGroupConfiguration: {
        enforceWorkGroupConfiguration: true,
        publishCloudWatchMetricsEnabled: false,
        bytesScannedCutoffPerQuery: MAX_SCANNED_BYTES,
        resultConfiguration: {
          outputLocation: `${this.resultsBucket.s3UrlForObject()}/`,
          encryptionConfiguration: { encryptionOption: 'SSE_S3' },
        },
      },
    });
    for (const [name, { description, sql }] of Object.entries(SAVED_QUERIES)) {
      new CfnNamedQuery(this, `Query-${name}`, {
        name,
        description,
        queryString: sql,
        database: this.database,
        workGroup: workgroup.ref,
      });
    }
  }
}
