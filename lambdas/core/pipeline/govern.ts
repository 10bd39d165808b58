import { GatewayError, toGatewayError } from '../base/errors.ts';
import { once } from '../base/lazy.ts';
import type { Account, Meter } from '../contracts/account.ts';
import type { AuditRecord } from '../contracts/audit-record.ts';
import { presentHeaders } from '../contracts/header-edits.ts';
import { checkTags } from '../contracts/labels.ts';
import type { Quote } from '../contracts/quote.ts';
import type { Guard } from '../guardrails/guard.ts';
import type { BegunCall } from './begin-call.ts';
import type { Admitted, Operation, Outcome, Planned, Requester, Screened } from './operation.ts';
import type { Recorder } from './record.ts';
import { refuseIfSuspended } from './use-case.ts';

export interface Governor {
  meter: Meter;
  guard: Guard;
  record: Recorder;
}

/** The brands exist only as types, and only this file may claim them. Every other field is still checked. */
const branded = <Proof>(fields: Omit<Proof, symbol>): Proof => fields as Proof;

/** The way of every call, whatever its operation, format or purpose. It never throws, and gives the audit row. */
export async function govern<Request, Plan extends Planned<Request>, Reply>(
  { meter, guard, record }: Governor,
  operation: Operation<Request, Plan, Reply>,
  call: BegunCall,
  client: Requester<Request, Reply>,
): Promise<AuditRecord> {
  const { input, output } = operation.texts;
  const account = meter.open(call);
  const headers = (): Record<string, string> => replyHeaders(call, account);
  let outcome: Outcome;
  try {
    const sent = await client.read(headers);
    refuseIfSuspended(call);
    checkTags(call.origin.headers);
    let plan = await operation.plan(call, await operation.prepare(call, sent));
    const places = once(() => Array.from(operation.quotes(call, plan), ({ facts }) => facts));
    const screen = await guard.open(call, account, plan.guardrails, places);
    screen.anticipate(plan.request, input);
    await admit(account, operation.quotes(call, plan), (quote) => screen.worstCaseFee(plan.request, input, quote));

    const request = await screen.pass('input', await operation.process(call, plan.request), input);
    if (request !== plan.request) plan = await operation.plan(call, request);

    const admitted = branded<Admitted<Plan>>({ plan, account });
    const screened = branded<Screened<Request>>({ request: plan.request, screener: screen });
    const served = await operation.send(call, admitted, screened);
    const reply = await screen.output(served.reply, output(served.reply, plan.request), served.passedUnder);
    outcome = await client.deliver(served.passed?.(reply) ?? reply, headers);
  } catch (cause) {
    const error = toGatewayError(cause);
    outcome = await client.fail(error, headers).catch(() => ({ httpStatus: error.status, error }));
  }
  return record(call, outcome, account);
}

/** A budget that is spent for one model may leave room for the next in the plan, which the operation then comes to. */
async function admit(account: Account, quotes: Iterable<Quote>, feeOf: (quote: Quote) => number): Promise<void> {
  let refusal: GatewayError | undefined;
  for (const quote of quotes) {
    try {
      return await account.admit(quote, feeOf(quote));
    } catch (error) {
      if (!(error instanceof GatewayError) || error.code !== 'budget_exhausted') throw error;
      refusal ??= error;
    }
  }
  throw refusal ?? new Error('An operation gave no quote.');
}

function replyHeaders(
  { journal, adjustments, headerEdits, startedAtMs }: BegunCall,
  account: Account,
): Record<string, string> {
  const adjusted = adjustments.toString();
  return {
    ...presentHeaders(headerEdits.of('response')),
    ...journal.headers(startedAtMs),
    ...account.replyHeaders(),
    ...(adjusted && { 'x-gateway-adjusted': adjusted }),
  };
}
