import { ConverseCommand, ConverseStreamCommand } from '@aws-sdk/client-bedrock-runtime';
import { GetCallerIdentityCommand } from '@aws-sdk/client-sts';
import { Validator } from '@cfworker/json-schema';
import { describe, expect, it } from 'vitest';
import { assistant, CLAUDE, NOVA, ROLE, user, useSimulator } from './support.ts';

const clock = { time: Date.now(), now: () => clock.time };
const { simulator, bedrock, bedrockAs, assume, sts } = await useSimulator({ clock });

const input = (fields: object) => ({ modelId: CLAUDE, messages: [user('Hello')], ...fields });
const converse = (fields = {}, client = bedrock): Promise<any> => client.send(new ConverseCommand(input(fields)));
const open = async (fields = {}) => (await bedrock.send(new ConverseStreamCommand(input(fields)))).stream!;
const events = async (fields = {}): Promise<any[]> => Array.fromAsync(await open(fields));
const textOf = (all: any[]) => all.map((event) => event.contentBlockDelta?.delta.text ?? '').join('');
const schema = {
  type: 'object',
  properties: {
    city: { type: 'string' },
    unit: { enum: ['C', 'F'] },
    days: { type: 'array', items: { type: 'integer' } },
  },
  required: ['city', 'unit', 'days'],
  additionalProperties: false,
};
const toolConfig = {
  tools: ['weather', 'time'].map((name) => ({ toolSpec: { name, inputSchema: { json: schema } } })),
};

describe('credentials', () => {
  it('records the role session and region behind each call', async () => {
    const credentials = await assume({ Tags: [{ Key: 'team', Value: 'ads' }], Policy: '{"Statement":[]}' });
    await converse({ modelId: NOVA }, bedrockAs(credentials, 'eu-west-1'));
    expect(simulator.requests).toMatchObject([
      {
        operation: 'Converse',
        model: NOVA,
        region: 'eu-west-1',
        roleArn: ROLE,
        session: { tags: { team: 'ads' }, policy: { Statement: [] } },
      },
    ]);
    const identity = await sts(credentials).send(new GetCallerIdentityCommand());
    expect(identity.Arn).toBe('arn:aws:sts::123456789012:assumed-role/search/test');
  });

  it('refuses a wrong secret, the token of another session, and an expired session', async () => {
    const [one, other] = [await assume({ DurationSeconds: 900 }), await assume()];
    const nameOf = (credentials: object) => converse({}, bedrockAs(credentials)).catch((error) => error.name);
    expect(await nameOf({ ...one, secretAccessKey: other.secretAccessKey })).toBe('InvalidSignatureException');
    expect(await nameOf({ ...one, sessionToken: other.sessionToken })).toBe('UnrecognizedClientException');
    clock.time += 900_000;
    expect(await nameOf(one)).toBe('ExpiredTokenException');
  });

  it.each([{ DurationSeconds: 3601 }, { RoleSessionName: 'a b' }, { Policy: ' '.repeat(2049) }])(
    'refuses a bad session (%#)',
    async (fields) => {
      await expect(assume(fields)).rejects.toMatchObject({ name: 'ValidationError' });
    },
  );
});

describe('replies', () => {
  it('streams what it says plainly, and bills the same', async () => {
    const [plain, streamed] = [await converse(), await events()];
    expect(plain.output.message.content).toEqual([{ text: 'This is a simulated reply. You said: Hello' }]);
    expect(textOf(streamed)).toBe(plain.output.message.content[0].text);
    expect(streamed.at(-1).metadata.usage).toEqual(plain.usage);
    expect(simulator.requests[0]!.usage).toMatchObject({ inputTokens: 3, outputTokens: 11 });
  });

  it('stops at the token limit and at a stop sequence', async () => {
    expect(await converse({ inferenceConfig: { maxTokens: 2 } })).toMatchObject({
      output: { message: { content: [{ text: 'This is ' }] } },
      stopReason: 'max_tokens',
      usage: { outputTokens: 2 },
    });
    expect(await converse({ inferenceConfig: { stopSequences: ['You', '.'] } })).toMatchObject({
      output: { message: { content: [{ text: 'This is a simulated reply' }] } },
      stopReason: 'stop_sequence',
    });
  });

  it('calls the tools that are named with valid arguments, then answers from their results', async () => {
    const question = user('weather and time, please');
    const { message } = (await converse({ toolConfig, messages: [question] })).output;
    const calls = message.content.map((block: any) => block.toolUse);
    expect(calls.map((call: any) => [call.name, new Validator(schema as any).validate(call.input).valid])).toEqual([
      ['weather', true],
      ['time', true],
    ]);
    const results = calls.map(({ toolUseId, name }: any) => ({
      toolResult: { toolUseId, content: [{ text: `${name} ok` }] },
    }));
    const second = await converse({ toolConfig, messages: [question, message, user(...results)] });
    expect(second.output.message.content[0].text).toContain('weather ok; time ok');
  });

  it('fits an output schema', async () => {
    const textFormat = { type: 'json_schema', structure: { jsonSchema: { schema: JSON.stringify(schema) } } };
    const { text } = (await converse({ outputConfig: { textFormat } })).output.message.content[0];
    expect(new Validator(schema as any).validate(JSON.parse(text)).valid).toBe(true);
  });

  it('takes its own reasoning back, and refuses it altered', async () => {
    const additionalModelRequestFields = { thinking: { type: 'enabled', budget_tokens: 1024 } };
    const { message } = (await converse({ additionalModelRequestFields })).output;
    const again = () => converse({ additionalModelRequestFields, messages: [user('Hello'), message, user('More')] });
    expect((await again()).stopReason).toBe('end_turn');
    message.content[0].reasoningContent.reasoningText.text += '!';
    await expect(again()).rejects.toThrow('Invalid `signature`');
  });

  it('writes a long prefix to the cache, reads it, and forgets it after five minutes', async () => {
    const usage = async (length: number) =>
      (await converse({ system: [{ text: 'x'.repeat(length) }, { cachePoint: { type: 'default' } }] })).usage;
    expect(await usage(400)).toEqual({ inputTokens: 103, outputTokens: 11, totalTokens: 114 });
    expect(await usage(8000)).toMatchObject({ inputTokens: 3, cacheWriteInputTokens: 2000, cacheReadInputTokens: 0 });
    expect(await usage(8000)).toMatchObject({ inputTokens: 3, cacheWriteInputTokens: 0, cacheReadInputTokens: 2000 });
    clock.time += 300_000;
    expect(await usage(8000)).toMatchObject({ cacheWriteInputTokens: 2000 });
  });
});

describe('refusals', () => {
  const call = { toolUse: { toolUseId: 'a', name: 'time', input: {} } };
  const result = { toolResult: { toolUseId: 'a', content: [{ text: 'noon' }] } };
  const loop = [user('Hi'), assistant(call), user(result)];
  const document = (name: string) => ({ document: { name, format: 'txt', source: { bytes: Buffer.from('x') } } });
  const thinking = { additionalModelRequestFields: { thinking: { type: 'enabled', budget_tokens: 1024 } } };

  it.each([
    ['must start with a user message', { messages: [assistant('Hi')] }],
    ['must alternate', { modelId: NOVA, messages: [user('a'), user('b')] }],
    ['is blank', { messages: [user(' ')] }],
    ['is empty', { messages: [user()] }],
    ['toolConfig field must be defined', { messages: loop }],
    ['Expected toolResult blocks', { toolConfig, messages: [user('Hi'), assistant(call), user('Well?')] }],
    ['exceeds the number of toolUse', { toolConfig, messages: [user(result)] }],
    [
      'toolUseId',
      { toolConfig, messages: [user('Hi'), assistant({ toolUse: { ...call.toolUse, toolUseId: 'a|b' } })] },
    ],
    [
      'in the same turn',
      {
        modelId: 'us.meta.llama3-3-70b-instruct-v1:0',
        toolConfig,
        messages: [...loop.slice(0, 2), user(result, 'And?')],
      },
    ],
    ['duplicate document names', { messages: [user('Read', document('a'), document('a'))] }],
    ['file name can only contain', { messages: [user('Read', document('a.txt'))] }],
    ['cannot both be specified', { inferenceConfig: { temperature: 0.5, topP: 0.5 } }],
    ['is deprecated', { modelId: 'global.anthropic.claude-opus-4-7', inferenceConfig: { temperature: 0.5 } }],
    ['non-whitespace', { inferenceConfig: { stopSequences: ['\n'] } }],
    ['forces tool use', { ...thinking, toolConfig: { ...toolConfig, toolChoice: { any: {} } } }],
    ['must start with a thinking block', { ...thinking, toolConfig, messages: loop }],
    [
      'did not allow prompt caching',
      { modelId: 'qwen.qwen3-32b-v1:0', messages: [user('Hi', { cachePoint: { type: 'default' } })] },
    ],
    ['model identifier is invalid', { modelId: 'eu.amazon.nova-pro-v1:0' }],
    ['requestMetadata', { requestMetadata: { user: 'a|b' } }],
  ])('%s', async (message, fields) => {
    await expect(converse(fields)).rejects.toThrow(message);
    expect(simulator.requests[0]!.usage).toBeUndefined();
  });
});

describe('scripts and markers', () => {
  it('applies a script only to matching requests, and only so many times', async () => {
    const script = simulator.script({ model: '*nova*', role: '*/search', times: 2, fail: 429 });
    const outcomes = [];
    for (const modelId of [CLAUDE, NOVA, NOVA, NOVA]) {
      outcomes.push(
        await converse({ modelId }).then(
          ({ stopReason }) => stopReason,
          ({ name }) => name,
        ),
      );
    }
    expect(outcomes).toEqual(['end_turn', 'ThrottlingException', 'ThrottlingException', 'end_turn']);
    expect(script.count).toBe(2);
  });

  it('holds a stream until it is released', async () => {
    const { promise: until, resolve } = Promise.withResolvers<void>();
    simulator.script({ reply: { text: ['a', 'b'], usage: { outputTokens: 70 } }, stall: { afterEvents: 2, until } });
    const seen: any[] = [];
    for await (const event of await open()) if (seen.push(event) === 2) resolve();
    expect(textOf(seen)).toBe('ab');
    expect(seen.at(-1).metadata.usage.outputTokens).toBe(70);
  });

  it('cuts a stream, ends it early, or ends it with an exception', async () => {
    simulator.script({ cut: { afterEvents: 2 } });
    await expect(events()).rejects.toThrow('aborted');
    simulator.script({ cut: { afterEvents: 2, clean: true } });
    expect(await events()).toHaveLength(2);
    simulator.script({ exception: { afterEvents: 2, type: 'ModelStreamErrorException' } });
    await expect(events()).rejects.toMatchObject({ name: 'ModelStreamErrorException' });
  });

  it('sends raw bytes in pieces', async () => {
    simulator.script({ raw: { body: '{"stopReason":"max_tokens"}', chunkSizes: [1, 5] } });
    expect((await converse()).stopReason).toBe('max_tokens');
  });

  it('obeys markers in the prompt', async () => {
    const marked = (text: string, fields = {}) => converse({ messages: [user(text)], ...fields });
    await expect(marked('[[simulate fail 503 on claude]]')).rejects.toMatchObject({
      name: 'ServiceUnavailableException',
    });
    expect((await marked('[[simulate fail 503 on nova]]')).stopReason).toBe('end_turn');
    expect((await marked('[[simulate words 50]]')).usage.outputTokens).toBe(50);
    for (const marker of ['words 50', `tool time {"note":"${'long '.repeat(20)}"}`]) {
      const cut = await marked(`[[simulate ${marker}]]`, { toolConfig, inferenceConfig: { maxTokens: 7 } });
      expect(cut, marker).toMatchObject({ stopReason: 'max_tokens', usage: { outputTokens: 7 } });
    }
    const { message } = (await marked('[[simulate tool time {"days":[[1]]}]]', { toolConfig })).output;
    expect(message.content[0].toolUse).toMatchObject({ name: 'time', input: { days: [[1]] } });
    await expect(marked('[[simulate fial 500]]')).rejects.toThrow('no marker "fial"');
  });
});
