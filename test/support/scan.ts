import type { ScanCommandInput, ScanCommandOutput } from '@aws-sdk/lib-dynamodb';
import { StoreCommand } from '../../lambdas/core/infra/store/commands.ts';

/** The gateway itself never scans a table. */
export class ScanCommand extends StoreCommand<ScanCommandInput, ScanCommandOutput> {
  readonly operation = 'Scan';
}
