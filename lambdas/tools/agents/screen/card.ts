import { GatewayError } from '../../../core/base/errors.ts';
import { type Json, type JsonObject, objectOf, objectsOf, parseJsonObject } from '../../../core/base/json.ts';
import type { Screener } from '../../../core/contracts/screen.ts';
import { profileNamesOf } from '../../../core/guardrails/guard.ts';
import type { A2aCall } from '../a2a/reply.ts';

/** Addresses are left out: they are the gateway's own, and the same card would be paid for under each of its names. */
function wordsOf({ name, description, skills, capabilities }: JsonObject): Json {
  return { name, description, skills, extensions: objectsOf(objectOf(capabilities).extensions) };
}

/**
 * A model reads a card to choose an agent. So besides being screened as a reply, its words are screened as a model's
 * input, which is all that Bedrock checks for prompt attacks.
 */
export async function refuseHostileCard(
  { sift }: Screener,
  { call, name, operation }: A2aCall,
  text: string,
): Promise<void> {
  const message = parseJsonObject(text) ?? {};
  const card = operation.rpc ? objectOf(message.result) : message;
  const [passed] = await sift([JSON.stringify(wordsOf(card))], profileNamesOf(call));
  if (passed !== undefined) return;
  call.journal.note({ guardrail_result: 'blocked' });
  throw new GatewayError('guardrail_blocked', `The card of the agent "${name}" was blocked by a guardrail.`);
}
