import type { JsonObject } from '../../lambdas/core/base/json.ts';

export interface DemoCall {
  path: string;
  body: JsonObject;
}

const QUESTIONS = [
  'Summarise this incident report for the on-call handover.',
  'Translate the release notes into German.',
  'Which of these search results best answers the query?',
  'Write a unit test for the date parser.',
  'Classify this support ticket by urgency.',
  'Draft a reply to a customer whose order is late.',
];
const BACKGROUND = 'The service handles orders, returns and delivery questions for the shop. ';
const TOOL = { name: 'order_status', description: 'Looks up an order.' };
const SCHEMA = { type: 'object', properties: { order: { type: 'string' } }, required: ['order'] };

/** The `index`th call of a demo. The strides share no factor, so every format meets every kind of call. */
export function demoCall(index: number, model: string, isSimulated: boolean): DemoCall {
  const marker = index % 41 === 40 ? '[[simulate fail 429]]' : `[[simulate words ${40 + ((index * 37) % 360)}]]`;
  const question = `${QUESTIONS[index % QUESTIONS.length]} ${isSimulated ? marker : ''}`.trim();
  const system = BACKGROUND.repeat(1 + (index % 13) * 2);
  const messages = [{ role: 'user', content: question }];
  const common = { model: index % 59 === 58 ? 'no-such-model' : model, stream: index % 5 < 2 };
  const hasTool = index % 7 === 3;

  switch (index % 3) {
    case 0: {
      const tools = hasTool ? [{ type: 'function', function: { ...TOOL, parameters: SCHEMA } }] : undefined;
      const body = { ...common, max_tokens: 400, tools, messages: [{ role: 'system', content: system }, ...messages] };
      return { path: '/v1/chat/completions', body };
    }
    case 1: {
      const tools = hasTool ? [{ ...TOOL, input_schema: SCHEMA }] : undefined;
      return { path: '/v1/messages', body: { ...common, max_tokens: 400, tools, system, messages } };
    }
    default:
      return {
        path: '/v1/responses',
        body: { ...common, max_output_tokens: 400, instructions: system, input: question },
      };
  }
}
