import { join } from 'node:path';
import { NUMBER_COLUMNS, START_COLUMN, TEXT_COLUMNS } from '../../lambdas/admin/reconcile/bill.ts';
import { writeInto } from './server.ts';

const FORMATS: Record<string, string> = {
  'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe': 'PARQUET',
  'org.openx.data.jsonserde.JsonSerDe': 'OPENX_JSON',
};

const columns = (list: any[]) => list.map(({ Name, Type }) => ({ name: Name, type: Type, properties: {} }));

/** Athena can project a date by years and Trino cannot, so there the same years are integers. */
function withoutYearlyDates(parameters: Record<string, string>) {
  const { 'projection.year.interval.unit': unit, 'projection.year.format': _, ...others } = parameters;
  if (unit !== 'YEARS') return parameters;
  const range = parameters['projection.year.range']!.replace('NOW', `${new Date().getUTCFullYear()}`);
  return { ...others, 'projection.year.type': 'integer', 'projection.year.range': range };
}

/** Copies a template's Glue table into Trino's file metastore. A bucket becomes a folder. */
export function copyGlueTable({ DatabaseName, TableInput }: any, metastore: string, buckets: string) {
  const table = JSON.parse(JSON.stringify(TableInput).replaceAll('s3://', `file://${buckets}/`));
  const { Columns, Location, SerdeInfo } = table.StorageDescriptor;
  const definition = {
    // Trino runs a view as its owner. Athena runs it as the caller, and needs none.
    owner: 'test',
    tableType: table.TableType,
    dataColumns: columns(Columns),
    partitionColumns: columns(table.PartitionKeys),
    parameters: withoutYearlyDates(table.Parameters),
    storageFormat: FORMATS[SerdeInfo.SerializationLibrary],
    serdeParameters: SerdeInfo.Parameters ?? {},
    externalLocation: Location,
    viewOriginalText: table.ViewOriginalText,
    viewExpandedText: table.ViewExpandedText,
    columnStatistics: {},
  };
  writeInto(join(metastore, `.${DatabaseName}.trinoSchema`), JSON.stringify({ parameters: {} }));
  writeInto(join(metastore, DatabaseName, table.Name, '.trinoSchema'), JSON.stringify(definition));
}

/** `billing.cur2`, with the columns of CUR 2.0 that are read, in AWS's types. Each month is a folder of `cur2`. */
export function copyBillTable(metastore: string, buckets: string) {
  const typed = (Type: string, names: string[]) => names.map((Name) => ({ Name, Type }));
  const Columns = [
    ...typed('string', Object.values(TEXT_COLUMNS)),
    ...typed('double', Object.values(NUMBER_COLUMNS)),
    ...typed('timestamp', [START_COLUMN]),
    ...typed('map<string,string>', ['product']),
  ];
  const TableInput = {
    Name: 'cur2',
    TableType: 'EXTERNAL_TABLE',
    PartitionKeys: typed('string', ['billing_period']),
    Parameters: {
      'projection.enabled': 'true',
      'projection.billing_period.type': 'enum',
      'projection.billing_period.values': '2026-11,2026-12',
      'storage.location.template': `s3://cur2/\${billing_period}`,
    },
    StorageDescriptor: { Columns, Location: 's3://cur2', SerdeInfo: { SerializationLibrary: Object.keys(FORMATS)[0] } },
  };
  copyGlueTable({ DatabaseName: 'billing', TableInput }, metastore, buckets);
}
