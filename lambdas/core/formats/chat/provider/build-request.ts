import type { Json, JsonObject } from '../../../base/json.ts';
import { objectOf, objectsOf } from '../../../base/json.ts';
import type { ModelRequest } from '../../../contracts/request.ts';
import type { BuildContext } from '../../provider/build-context.ts';
import type { BuiltRequest } from '../../provider/provider-format.ts';
import { type Dialect, dialectOf } from '../../repair/dialect.ts';
import { passableBody, withValidSchemas } from '../../repair/passthrough.ts';
import { effortOfSetting, type ReasoningSetting } from '../../repair/reasoning.ts';
import { repairRequest } from '../../repair/repair-request.ts';
import { resolveSettings } from '../../repair/settings.ts';
import { convertPrompt, UNSIGNED_GOOGLE_CALL } from './convert.ts';

/** What some servers read in place of the output limit, or multiply it by. The budget's hold rests on that limit. */
const LIMIT_OVERRIDES = ['n_predict', 'num_predict', 'max_new_tokens', 'max_output_tokens', 'best_of', 'n_cmpl'];
const TOOL_FIELDS = ['tools', 'tool_choice', 'parallel_tool_calls'];

export function withField(body: JsonObject, path: string, value: Json): JsonObject {
  const [field = '', ...rest] = path.split('.');
  return { ...body, [field]: rest.length === 0 ? value : withField(objectOf(body[field]), rest.join('.'), value) };
}

/** A caller who has switched reasoning off in the server's own field keeps it off, whatever a cap would allow. */
function withSwitch(body: JsonObject, path: string, isOn: boolean): JsonObject {
  const written = path.split('.').reduce<Json | undefined>((value, field) => objectOf(value)[field], body);
  return withField(body, path, isOn && written !== false);
}

function withReasoning(given: JsonObject, setting: ReasoningSetting | undefined, { abilities }: Dialect): JsonObject {
  const { form, field, efforts, switch: switchField } = abilities.reasoning;
  const body = setting && switchField ? withSwitch(given, switchField, setting.form !== 'off') : given;
  if (switchField && setting?.form === 'off' && form === 'effort' && !efforts?.includes('none')) return body;
  if (setting !== undefined && form === 'tokens') {
    return withField(body, field ?? 'thinking_token_budget', setting.form === 'tokens' ? setting.budgetTokens : 0);
  }
  const effort = effortOfSetting(setting);
  return effort === undefined ? body : withField(body, field ?? 'reasoning_effort', effort);
}

/** Google signs the first call of a turn. A client may have lost the signature, or had the turn from another model. */
function withSignedCall(message: JsonObject): JsonObject {
  const [first, ...rest] = objectsOf(message.tool_calls);
  if (first === undefined || first.extra_content) return message;
  return { ...message, tool_calls: [{ ...first, extra_content: UNSIGNED_GOOGLE_CALL }, ...rest] };
}

function editNative(native: JsonObject, dialect: Dialect): JsonObject {
  // OpenAI refuses a null for some settings, and any setting about tools when there are none.
  const isIdle = (field: string): boolean => TOOL_FIELDS.includes(field) && objectsOf(native.tools).length === 0;
  const body = Object.fromEntries(Object.entries(native).filter(([field, value]) => value !== null && !isIdle(field)));
  for (const field of [...LIMIT_OVERRIDES, ...dialect.quirks.refusedFields]) {
    if (body[field] !== undefined) dialect.adjustments.add(field, 'dropped');
    delete body[field];
  }
  if (body.tools) body.tools = objectsOf(body.tools).map((tool) => withValidSchemas(tool, dialect));
  if (!dialect.quirks.olderNames) return body;
  const messages = objectsOf(body.messages).map((message) =>
    message.role === 'developer' ? { ...message, role: 'system' } : message,
  );
  return { ...body, messages: dialect.quirks.signsCalls ? messages.map(withSignedCall) : messages };
}

export function buildRequest(request: ModelRequest, context: BuildContext): BuiltRequest {
  const dialect = dialectOf('chat', context);
  const native = passableBody(request, dialect);
  const repaired = native ? undefined : repairRequest(request, dialect);
  const settings = repaired ?? resolveSettings(request, dialect);
  const prompt = repaired
    ? convertPrompt(repaired, dialect, request.parallelToolCalls)
    : editNative(native ?? {}, dialect);
  const body = {
    ...prompt,
    model: dialect.modelId,
    stream: request.stream || undefined,
    stream_options: request.stream ? { ...objectOf(prompt.stream_options), include_usage: true } : undefined,
    max_tokens: dialect.quirks.olderNames ? settings.maxOutputTokens : undefined,
    max_completion_tokens: dialect.quirks.olderNames ? undefined : settings.maxOutputTokens,
    temperature: settings.temperature,
    top_p: settings.topP,
    top_k: settings.topK,
    stop: settings.stop,
    reasoning_effort: undefined,
    service_tier: request.serviceTier,
  };
  const { reasoning } = settings;
  return {
    body: withReasoning(body, reasoning, dialect),
    passthrough: !repaired,
    reasoning,
    restoration: repaired?.restoration,
  };
}
