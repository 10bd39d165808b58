import { expect, test } from 'vitest';
import { EFFORTS } from '../../lambdas/core/contracts/request.ts';
import { effortForTokens, nearestEffort, tokensForEffort } from '../../lambdas/core/formats/repair/reasoning.ts';
import { messages, priced, startProviders } from './support.ts';

const lab = (reasoning: object) => priced('lab', 'house', { max_output_tokens: 64_000, abilities: { reasoning } });
const { gateway, simulator, sent, chat, lastRow } = await startProviders((urls) => ({
  providers: { lab: { type: 'openai-compatible', base_url: urls.compatible } },
  models: {
    'as-asked': lab({ form: 'provider' }),
    'by-id': lab({ form: 'model_id' }),
    vllm: lab({ form: 'tokens' }),
    qwen: lab({ form: 'tokens', switch: 'chat_template_kwargs.enable_thinking' }),
    switched: lab({ form: 'effort', switch: 'deep' }),
    templated: lab({ form: 'effort', field: 'chat_template_kwargs.reasoning_effort' }),
  },
}));

test('one table converts efforts and budgets, and a tie rounds up', () => {
  expect(EFFORTS.slice(1).map(tokensForEffort)).toEqual([2048, 2048, 8192, 32_768, 32_768, 32_768]);
  const efforts = [1, 5119, 5120, 20_479, 20_480, 500_000].map(effortForTokens);
  expect(efforts).toEqual(['low', 'low', 'medium', 'medium', 'high', 'high']);
  expect(nearestEffort('xhigh', ['low', 'high', 'max'])).toBe('max');
  expect(nearestEffort('minimal', ['none', 'high'])).toBe('high');
});

const onConverse = (fields: object | undefined) => ({ additionalModelRequestFields: fields });
const budget = (budget_tokens: number) => ({ thinking: { type: 'enabled', budget_tokens } });
const adaptive = (effort: string) => ({ thinking: { type: 'adaptive' }, output_config: { effort } });

/** A number is a Messages client's budget, and a word is a Chat client's effort. */
function ask(model: string, asked: string | number, max_tokens = 60_000) {
  if (typeof asked === 'string') return chat(model, { reasoning_effort: asked, max_tokens });
  return gateway.post('/v1/messages', { model, messages, max_tokens, ...budget(asked) });
}

test.each<[string, string | number, string, string, object]>([
  ['claude-sonnet-4-5', 'low', 'tokens', '2048', onConverse(budget(2048))],
  ['claude-sonnet-4-5', 'high', 'tokens', '32768', onConverse(budget(32_768))],
  ['claude-sonnet-4-5', 3000, 'tokens', '3000', budget(3000)],
  ['claude-sonnet-4-5', 'none', 'tokens', 'none', onConverse({ thinking: { type: 'disabled' } })],
  ['claude-opus-4-7', 5120, 'adaptive', 'adaptive:medium', adaptive('medium')],
  ['claude-opus-4-6', 'xhigh', 'adaptive', 'adaptive:max', onConverse(adaptive('max'))],
  ['claude-opus-5-5', 'none', 'adaptive', 'adaptive:low', onConverse(adaptive('low'))],
  ['qwen', 'low', 'tokens', '2048', { thinking_token_budget: 2048, chat_template_kwargs: { enable_thinking: true } }],
  ['qwen', 'none', 'tokens', 'none', { thinking_token_budget: 0, chat_template_kwargs: { enable_thinking: false } }],
  ['switched', 'high', 'effort', 'high', { reasoning_effort: 'high', deep: true }],
  ['switched', 'none', 'effort', 'none', { reasoning_effort: undefined, deep: false }],
  ['gpt-5.5', 20_480, 'effort', 'high', { reasoning: { effort: 'high' } }],
  ['gpt-5.5', 'none', 'effort', 'none', { reasoning: { effort: 'none' } }],
  [
    'nova-2-lite',
    'high',
    'effort',
    'medium',
    onConverse({ reasoningConfig: { type: 'enabled', maxReasoningEffort: 'medium' } }),
  ],
  ['nova-micro', 'high', 'none', 'dropped', onConverse(undefined)],
  ['by-id', 'high', 'model_id', 'dropped', { reasoning_effort: undefined }],
  ['as-asked', 'minimal', 'provider', 'minimal', { reasoning_effort: 'minimal' }],
  ['as-asked', 9000, 'provider', 'medium', { reasoning_effort: 'medium' }],
  ['vllm', 'medium', 'tokens', '8192', { thinking_token_budget: 8192, reasoning_effort: undefined }],
  ['templated', 2000, 'effort', 'low', { chat_template_kwargs: { reasoning_effort: 'low' } }],
])(
  '%s, asked for %s, gets it in its form (%s: %s), and both are audited',
  async (model, asked, form, given, fields) => {
    const response = await ask(model, asked);
    expect(response.status, await response.text()).toBe(200);
    expect(Object.fromEntries(Object.keys(fields).map((key) => [key, sent().body[key]]))).toEqual(fields);
    expect((await lastRow()).detail.reasoning).toEqual({ asked: String(asked), sent: given, form });
    expect(/reasoning=/.test(response.headers.get('x-gateway-adjusted') ?? '')).toBe(given !== String(asked));
  },
);

test('a budget leaves room for the answer', async () => {
  await ask('claude-sonnet-4-5', 'high', 4000);
  expect(sent().body).toMatchObject({ ...onConverse(budget(3000)), inferenceConfig: { maxTokens: 4000 } });
  const response = await ask('claude-sonnet-4-5', 'high', 1024);
  expect([response.status, response.headers.get('x-gateway-adjusted')]).toEqual([200, 'reasoning=none']);
});

test.each([false, true])(
  'reasoning tokens that the provider does not count are marked (stream: %s)',
  async (stream) => {
    const reply = { reasoning: 'x'.repeat(400), text: 'Yes', usage: { outputTokens: 150, reasoningTokens: 77 } };
    simulator.script({ reply, times: 2 });
    await (await chat('claude-sonnet-4-5', { reasoning_effort: 'low', max_tokens: 4000, stream })).text();
    expect(await lastRow()).toMatchObject({ reasoning_tokens: 100, detail: { reasoning_tokens_estimated: true } });
    await (await chat('gpt-5.5', { reasoning_effort: 'low', max_tokens: 4000, stream })).text();
    const { reasoning_tokens, detail } = await lastRow();
    expect([reasoning_tokens, detail.reasoning_tokens_estimated]).toEqual([77, undefined]);
  },
);
