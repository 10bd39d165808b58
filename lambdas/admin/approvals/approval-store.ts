import { randomUUID } from 'node:crypto';
import { GatewayError } from '../../core/base/errors.ts';
import type { Config } from '../../core/contracts/config/config.ts';
import { predatesTeam } from '../../core/contracts/team-life.ts';
import { GetCommand, PutCommand } from '../../core/infra/store/commands.ts';
import { readPartition, unlessConditionFails } from '../../core/infra/store/operations.ts';
import { ITEM_FORMAT_VERSION, type Store } from '../../core/infra/store/tables.ts';
import type { LIMIT_KINDS, ShownApproval } from '../replies/approvals.ts';

export type LimitKind = (typeof LIMIT_KINDS)[number];
export type ApprovalStatus = ShownApproval['status'];

/** As it is stored. */
export type Approval = Omit<ShownApproval, 'change' | 'api_key'>;

const PARTITION = 'approvals';
const LAST_MS = 10 ** 13;

/** Ids sort newest first. */
export function newApprovalId(nowMs: number): string {
  return `${(LAST_MS - nowMs).toString(36).padStart(9, '0')}-${randomUUID().slice(0, 8)}`;
}

/** A deleted team's requests are not a later team's, and cannot be approved onto it. */
const isCurrent = (config: Config, { team, history }: Approval): boolean =>
  !predatesTeam(config, team, String(history[0]?.at));

export async function listApprovals(store: Store, config: Config): Promise<Approval[]> {
  const items = await readPartition<{ value: string }>(store, 'config', PARTITION);
  return items.map(({ value }) => JSON.parse(value)).filter((approval) => isCurrent(config, approval));
}

export async function readApproval(store: Store, config: Config, id: string): Promise<Approval | undefined> {
  if (!/^[\w-]{1,64}$/.test(id)) return undefined;
  const { Item } = await store.client.send(
    new GetCommand({ TableName: store.tables.config, Key: { pk: PARTITION, sk: id }, ConsistentRead: true }),
  );
  const approval = Item && JSON.parse(Item.value);
  return approval && isCurrent(config, approval) ? approval : undefined;
}

/** Writes `approval` over the version whose ETag it carries, so that two decisions cannot both stand. */
export async function writeApproval(store: Store, approval: Approval): Promise<Approval> {
  const written = { ...approval, etag: `"${randomUUID()}"` };
  const put = new PutCommand({
    TableName: store.tables.config,
    Item: {
      pk: PARTITION,
      sk: approval.id,
      v: ITEM_FORMAT_VERSION,
      etag: written.etag,
      value: JSON.stringify(written),
    },
    ConditionExpression: 'attribute_not_exists(pk) OR etag IN (:seen, :written)',
    ExpressionAttributeValues: { ':seen': approval.etag, ':written': written.etag },
  });
  if (await unlessConditionFails(store.client.send(put))) return written;
  throw new GatewayError('conflict', 'Someone else acted on this request at the same moment. Read it again.');
}
