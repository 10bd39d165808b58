import type { TrialCall } from '../../../../lambdas/admin/playground/call.ts';

/**
 * JSON of strings and numbers reads the same in Python and JavaScript. What a terminal or an editor could act on, or
 * would not show, is written as an escape.
 */
function literal(value: unknown, indent = ''): string {
  return JSON.stringify(value, null, 2)
    .replace(/[\u007f-\u009f\u200b-\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g, (character) => {
      return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    })
    .replaceAll('\n', `\n${indent}`);
}

const shellWord = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function given<Value>(fields: Record<string, Value | undefined>): [string, Value][] {
  return Object.entries(fields).filter((entry): entry is [string, Value] => entry[1] !== undefined);
}

/** The call as a client of the gateway would make it, by language. */
export function codeFor(call: TrialCall): Record<string, string> {
  const { model, max_tokens, temperature, prompt_variables } = call;
  const messages = [
    ...(call.system ? [{ role: 'system', content: call.system }] : []),
    ...call.history,
    ...(call.message ? [{ role: 'user', content: call.message }] : []),
  ];
  const standard = { model, messages, max_tokens, temperature };
  const body = { ...standard, prompt_variables };
  const named = given({ 'x-gateway-use-case': call.use_case, 'x-gateway-prompt': call.prompt });
  const headers = named.length > 0 ? Object.fromEntries(named) : undefined;
  const keywords = given<unknown>({
    ...standard,
    extra_headers: headers,
    extra_body: prompt_variables && { prompt_variables },
  });
  return {
    curl: [
      'curl -sS "$GATEHOUSE_URL/v1/chat/completions"',
      '-H "Authorization: Bearer $GATEHOUSE_TOKEN"',
      ...[['content-type', 'application/json'], ...named].map((header) => `-H ${shellWord(header.join(': '))}`),
      `-d ${shellWord(literal(body, '  '))}`,
    ].join(' \\\n  '),
    Python: `import os
from openai import OpenAI

client = OpenAI(base_url=os.environ["GATEHOUSE_URL"] + "/v1", api_key=os.environ["GATEHOUSE_TOKEN"])
reply = client.chat.completions.create(
${keywords.map(([name, value]) => `    ${name}=${literal(value, '    ')},`).join('\n')}
)
print(reply.choices[0].message.content)`,
    JavaScript: `import OpenAI from "openai";

const client = new OpenAI({ baseURL: process.env.GATEHOUSE_URL + "/v1", apiKey: process.env.GATEHOUSE_TOKEN });
const reply = await client.chat.completions.create(${literal(body)}${headers ? `, ${literal({ headers })}` : ''});
console.log(reply.choices[0].message.content);`,
  };
}
