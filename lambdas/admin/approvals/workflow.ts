import * as z from 'zod';
import { GatewayError } from '../../core/base/errors.ts';
import { isoTime } from '../../core/base/time.ts';
import type { Config, Resource } from '../../core/contracts/config/config.ts';
import type { SubjectLimit } from '../../core/contracts/config/subject-limit.ts';
import type { Platform } from '../../core/infra/platform.ts';
import { requireTeam } from '../actor.ts';
import { parseInput } from '../input.ts';
import { seeKeyItems } from '../keys/key-items.ts';
import type { Subject } from '../limits/subjects.ts';
import { parseLimit, standingLimit, subjectOfItem } from '../limits/subjects.ts';
import type { ShownApproval } from '../replies/approvals.ts';
import { checkChange, findResource, parseResource, requireMatch, saveResource } from '../resources.ts';
import type { AdminRequest } from '../route.ts';
import { nothingToRemove } from '../teams/own-budget.ts';
import {
  type Approval,
  type ApprovalStatus,
  type LimitKind,
  listApprovals,
  newApprovalId,
  writeApproval,
} from './approval-store.ts';
import { changeOf, granted, historyOf, isOvertaken, overlap, presentApproval } from './asked-change.ts';
import { currentLimit, differOnlyInLimits, onlyTightens, plain } from './tightening.ts';

export interface Proposal {
  resource: LimitKind;
  item: string;
  /** Undefined asks for the item's removal. */
  value: Resource<LimitKind> | undefined;
  reason?: string;
}

type Asked = Pick<Approval, 'team' | 'resource' | 'item' | 'before' | 'value'>;

export interface Approvals {
  /** A team admin's write: saved at once if it only tightens, and otherwise left pending. */
  write(request: AdminRequest, proposal: Proposal): Promise<{ config: Config } | { pending: ShownApproval }>;
  submit(request: AdminRequest, proposal: Proposal): Promise<Approval>;
  /** Asks again for what `earlier` did, or for `value`, on the item as it is now. */
  resubmit(request: AdminRequest, earlier: Approval, value: object | null, reason?: string): Promise<Approval>;
  /** Asks for one subject's limit. The caller has checked that the actor may. */
  submitLimit(
    request: AdminRequest,
    subject: Subject,
    limit: SubjectLimit | undefined,
    reason?: string,
  ): Promise<Approval>;
  approve(request: AdminRequest, approval: Approval, reason?: string): Promise<Approval>;
  close(
    request: AdminRequest,
    approval: Approval,
    status: 'rejected' | 'withdrawn',
    reason?: string,
  ): Promise<Approval>;
}

export const reasonSchema = z.string().trim().min(1, 'give a reason').max(1000);

const forbidden = (message: string): GatewayError => new GatewayError('forbidden', message);

/** The one team whose limit this is, before and after. A limit that reaches further is not a team's to ask about. */
function ownerOf({ actor, config }: AdminRequest, { resource, item, value }: Proposal): string {
  const before = currentLimit(config, resource, item);
  if (resource === 'teams') {
    requireTeam(actor, item);
    if (before && value && differOnlyInLimits(before, value)) return item;
    throw forbidden('Of a team, only its limits, its monthly budget and its description can be changed this way.');
  }
  const [team, ...others] = [before, plain(value)].flatMap((version) => (version ? [version.team] : []));
  if (typeof team !== 'string' || others.some((other) => other !== team)) {
    throw forbidden('The item must name one of your teams in "team", and keep it.');
  }
  requireTeam(actor, team);
  return team;
}

function requirePending({ status }: Approval): void {
  if (status !== 'pending') throw new GatewayError('conflict', `This request is already ${status}.`);
}

function refuseOvertaken(approval: Approval, current: object | null): void {
  if (!isOvertaken(approval, current)) return;
  const message = `What this asks about "${approval.item}" has changed since it was asked. Reject it, and have it asked again.`;
  throw new GatewayError('conflict', message);
}

export function createApprovals(platform: Platform): Approvals {
  const { store, clock } = platform;

  async function step(
    request: AdminRequest,
    approval: Approval,
    status: ApprovalStatus,
    reason?: string,
  ): Promise<Approval> {
    const { id, team, resource, item, before, value } = approval;
    request.audit({
      action: status,
      resource: 'approvals',
      id,
      team,
      before,
      after: { resource, item, value, reason },
    });
    const change = status === 'pending' ? changeOf(request.config, approval) : undefined;
    const history = [...approval.history, { status, by: request.actor.id, at: isoTime(clock.now()), reason, change }];
    return writeApproval(store, { ...approval, status, history });
  }

  async function open(request: AdminRequest, asked: Asked, reason?: string, earlier?: Approval): Promise<Approval> {
    const { config } = request;
    const pending = (await listApprovals(store, config)).find(
      (other) => other.status === 'pending' && other.team === asked.team && overlap(other, asked),
    );
    if (pending) {
      const message = `The request ${pending.id} for "${asked.item}" is still pending. Withdraw it first.`;
      throw new GatewayError('conflict', message);
    }
    const base = earlier
      ? { ...earlier, history: historyOf(config, earlier) }
      : { id: newApprovalId(clock.now()), history: [], etag: 'new' };
    return step(request, { ...base, ...asked, status: 'pending' }, 'pending', reason);
  }

  async function submit(request: AdminRequest, proposal: Proposal, earlier?: Approval): Promise<Approval> {
    const { resource, item, value, reason } = proposal;
    const config = await seeKeyItems(store, request.config, item);
    const team = ownerOf({ ...request, config }, proposal);
    if (value === undefined && findResource(config, resource, item)?.source !== 'dynamodb') {
      throw nothingToRemove(config, resource, item);
    }
    checkChange(config, resource, item, value);
    const change = { before: currentLimit(config, resource, item), value: plain(value) };
    return open(request, { team, resource, item, ...change }, reason, earlier);
  }

  /** Checks that a request can still be granted, and gives the way to do so. */
  async function prepare(known: Config, approval: Approval): Promise<() => Promise<unknown>> {
    const { resource: kind, item: id, team } = approval;
    if (kind === 'subjects') {
      const subject = await subjectOfItem(platform, known, id);
      refuseOvertaken(approval, plain(standingLimit(subject)));
      const limit = parseLimit(subject, approval.value, clock.now());
      return () => subject.write(limit);
    }
    const config = await seeKeyItems(store, known, id);
    const current = currentLimit(config, kind, id);
    refuseOvertaken(approval, current);
    const asked = granted(approval, current);
    const value = asked === null ? undefined : parseResource(kind, id, asked);
    checkChange(config, kind, id, value);
    return () => saveResource(platform, { config, headers: {}, audit: () => undefined }, { kind, id, value, team });
  }

  function submitLimit(
    request: AdminRequest,
    subject: Subject,
    limit: SubjectLimit | undefined,
    reason?: string,
    earlier?: Approval,
  ): Promise<Approval> {
    const [item, before] = [`${subject.budgetId}/${subject.name}`, plain(standingLimit(subject))];
    const asked = { team: String(subject.team), resource: 'subjects', item, before, value: plain(limit) } as const;
    return open(request, asked, reason, earlier);
  }

  return {
    submit,
    submitLimit,

    async resubmit(request, earlier, given, reason) {
      const { resource, item, status } = earlier;
      if (status === 'pending' || status === 'approved')
        throw new GatewayError('conflict', `This request is ${status}.`);
      if (resource === 'subjects') {
        const subject = await subjectOfItem(platform, request.config, item);
        return submitLimit(request, subject, parseLimit(subject, given, clock.now()), reason, earlier);
      }
      const current = currentLimit(await seeKeyItems(store, request.config, item), resource, item);
      const asked = granted(earlier, current, given && plain(parseResource(resource, item, given)));
      const value = asked === null ? undefined : parseResource(resource, item, asked);
      return submit(request, { resource, item, value, reason }, earlier);
    },

    async write(request, proposal) {
      const { resource: kind, item: id, value } = proposal;
      const team = ownerOf(request, proposal);
      if (!onlyTightens(request.config, kind, id, value)) {
        const { reason } = parseInput(z.object({ reason: reasonSchema.optional() }), request.body ?? {});
        const asked = await submit(request, { ...proposal, reason });
        return { pending: await presentApproval(platform, request.config, asked) };
      }
      return { config: await saveResource(platform, request, { kind, id, value, team }) };
    },

    async approve(request, approval, reason) {
      requireMatch(request, approval.etag);
      requirePending(approval);
      if (approval.history.some(({ status, by }) => status === 'pending' && by === request.actor.id)) {
        throw forbidden('Nobody approves their own request. Another admin has to.');
      }
      const apply = await prepare(request.config, approval);

      // Decided first and applied second, so that no limit is ever raised by a request that was rejected meanwhile.
      const approved = await step(request, approval, 'approved', reason);
      try {
        await apply();
      } catch (error) {
        await writeApproval(store, { ...approval, etag: approved.etag });
        throw error;
      }
      return approved;
    },

    async close(request, approval, status, reason) {
      requireMatch(request, approval.etag);
      requirePending(approval);
      return step(request, approval, status, reason);
    },
  };
}
