import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { developerToken } from '../../lambdas/core/infra/tokens/developer-login.ts';
import { endpointOf } from '../../lambdas/core/providers/endpoints.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { grantFederation } from '../../lib/service/federation.ts';
import { listen } from '../../local/listen.ts';
import { skippableClock } from '../support/clock.ts';
import { startGateway } from '../support/gateway.ts';
import { rpc } from '../tools/client.ts';
import { said, serveScripted } from '../tools/servers.ts';
import { messages, priced } from './support.ts';

const POOL = 'projects/123/locations/global/workloadIdentityPools/aws/providers/gateway';
const ACCOUNT = 'gateway@demo.iam.gserviceaccount.com';
const PLACE = '/v1/projects/demo/locations/europe-west4';
const CLAUDE = 'claude-sonnet-4-5@20250929';

let seen: { path: string; authorization?: string; body: any }[] = [];
let refuseNext: RegExp | undefined;
let issued = 0;

/** Google's and Entra's token endpoints. A call to a model is passed on to the simulator, and one to a tool to its server. */
const clouds = await listen(0, 'port');
clouds.serve(async (request, response) => {
  const [path, raw] = [request.url!, await text(request)];
  const body = raw.startsWith('{') ? JSON.parse(raw) : Object.fromEntries(new URLSearchParams(raw));
  seen.push({ path, authorization: request.headers.authorization, body });
  const answer = (value: object, status = 200) => void response.writeHead(status).end(JSON.stringify(value));
  if (refuseNext?.test(path)) {
    refuseNext = undefined;
    return answer({ error: { message: 'No.' } }, 401);
  }
  if (path.endsWith('/token')) return answer({ access_token: `issued-${++issued}`, expires_in: 3599 });
  if (path.endsWith(':generateAccessToken')) return answer({ accessToken: `account-${issued}` });
  if (path.endsWith(':generateIdToken')) return answer({ token: 'identity' });
  if (path === '/agent') return answer({});
  if (path.includes('count-tokens')) return answer({ input_tokens: 77 });
  const { anthropic_version, ...rest } = body;
  const { anthropic, compatible } = gw.simulator.baseUrls;
  const modelUrl = anthropic_version ? `${anthropic}/v1/messages` : `${compatible}/chat/completions`;
  const reply = await fetch(path === '/mcp' ? tool.url : modelUrl, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: request.headers.accept ?? '*/*',
      'x-api-key': 'key',
      'anthropic-version': '2023-06-01',
    },
    body: path === '/mcp' ? raw : JSON.stringify({ model: 'claude-sonnet-4-5-20250929', ...rest }),
  });
  response.writeHead(reply.status, { 'content-type': reply.headers.get('content-type') ?? '' }).end(await reply.text());
});
const tool = await serveScripted(() => ({ result: said('Done.') }));

const gcp = {
  type: 'gcp',
  identity_provider: POOL,
  service_account: ACCOUNT,
  sts_url: clouds.url,
  iam_url: clouds.url,
};
const entra = { type: 'entra', tenant_id: 'tenant', client_id: 'app', authority_url: clouds.url };
const vertex = { type: 'vertex', project: 'demo', region: 'europe-west4', auth: gcp };
const azure = { type: 'azure-openai', base_url: clouds.url };
const clock = skippableClock();
const gw = await startGateway({
  clock,
  variables: { AWS_LAMBDA_FUNCTION_NAME: 'gateway', APP_SECRET: 'hush' },
  config: {
    providers: {
      vertex: { ...vertex, base_url: `${clouds.url}/v1` },
      federated: { ...azure, auth: entra },
      keyed: { ...azure, auth: { ...entra, client_secret: { env: 'APP_SECRET' } } },
    },
    models: {
      gemini: priced('vertex', 'google/gemini-2.5-pro'),
      claude: priced('vertex', CLAUDE, { base: 'claude-sonnet-4-6' }),
      federated: priced('federated', 'gpt-4.1', { apis: ['chat'] }),
      keyed: priced('keyed', 'gpt-4.1', { apis: ['chat'] }),
    },
    agents: {
      google: {
        url: `${clouds.url}/agent`,
        protocol: 'http',
        allow: ['true'],
        auth: { ...gcp, service_account: undefined },
      },
      azure: {
        url: `${clouds.url}/agent`,
        protocol: 'http',
        allow: ['true'],
        auth: { ...entra, scope: 'api://agent/.default' },
      },
    },
    mcp: {
      allow: ['true'],
      targets: {
        run: {
          url: `${clouds.url}/mcp`,
          prefix: false,
          auth: { ...gcp, id_token_audience: 'https://run.example.com' },
        },
      },
    },
  },
});
beforeEach(() => {
  seen = [];
});
afterAll(() => Promise.all([gw.close(), clouds.close(), tool.close()]));

async function chat(model: string, fields: object = {}, path = '/v1/chat/completions') {
  const response = await gw.post(path, { model, messages, max_tokens: 100, ...fields });
  return { status: response.status, text: await response.text() };
}

test("Gemini is called with a service account's token, which the role's own is exchanged for once", async () => {
  expect((await Promise.all([chat('gemini'), chat('gemini')])).map(({ status }) => status)).toEqual([200, 200]);
  const [exchange, impersonation, ...calls] = seen;
  expect(exchange).toEqual({
    path: '/v1/token',
    body: {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      audience: `//iam.googleapis.com/${POOL}`,
      scope: 'https://www.googleapis.com/auth/cloud-platform',
      requested_token_type: 'urn:ietf:params:oauth:token-type:access_token',
      subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
      subject_token: expect.any(String),
    },
  });
  expect([decodeJwt(exchange!.body.subject_token).aud].flat()).toEqual([`https://iam.googleapis.com/${POOL}`]);
  expect(impersonation).toEqual({
    path: `/v1/projects/-/serviceAccounts/${ACCOUNT}:generateAccessToken`,
    authorization: `Bearer issued-${issued}`,
    body: { scope: ['https://www.googleapis.com/auth/cloud-platform'] },
  });
  const call = {
    path: `${PLACE}/endpoints/openapi/chat/completions`,
    authorization: `Bearer account-${issued}`,
    body: { model: 'google/gemini-2.5-pro' },
  };
  expect(calls).toMatchObject([call, call]);
});

test.each([
  [false, 'rawPredict'],
  [true, 'streamRawPredict'],
])('Claude with stream %s is named in the path of %s', async (stream, method) => {
  expect((await chat('claude', { stream }, '/v1/messages')).status).toBe(200);
  const { path, body } = seen.at(-1)!;
  expect(path).toBe(`${PLACE}/publishers/anthropic/models/${CLAUDE}:${method}`);
  expect([body.anthropic_version, body.model, body.stream ?? false]).toEqual(['vertex-2023-10-16', undefined, stream]);
  expect((await gw.auditRows()).at(-1)).toMatchObject({ status: 'ok', usage_estimated: false });
});

test("Claude's tokens are counted by Vertex", async () => {
  expect((await chat('claude', { max_tokens: undefined }, '/v1/messages/count_tokens')).text).toContain('77');
  expect(seen.at(-1)).toMatchObject({
    path: `${PLACE}/publishers/anthropic/models/count-tokens:rawPredict`,
    body: { model: CLAUDE },
  });
});

test.each([
  ['keyed', { client_secret: 'hush' }],
  [
    'federated',
    {
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: expect.stringMatching(/^ey/),
    },
  ],
])('Entra gives the %s application a token', async (model, proof) => {
  expect((await chat(model)).status).toBe(200);
  const scope = 'https://cognitiveservices.azure.com/.default';
  expect(seen[0]).toEqual({
    path: '/tenant/oauth2/v2.0/token',
    body: { grant_type: 'client_credentials', client_id: 'app', scope, ...proof },
  });
  expect(seen[1]!.authorization).toBe(`Bearer issued-${issued}`);
});

test('a tool target gets an identity token', async () => {
  await rpc(gw, 'tools/call', { name: 'work' });
  expect(seen[1]!.body).toEqual({ audience: 'https://run.example.com', includeEmail: true });
  expect(seen.at(-1)).toMatchObject({ path: '/mcp', authorization: 'Bearer identity' });
});

test.each([
  ['google', 'https://www.googleapis.com/auth/cloud-platform'],
  ['azure', 'api://agent/.default'],
])('the agent %s gets a token, which is kept until it is refused or nears its end', async (name, scope) => {
  const call = async () => void (await (await gw.post(`/agents/${name}`, {})).text());
  const before = issued;
  await call();
  refuseNext = /agent/;
  await call();
  await call();
  clock.skip(3_550_000);
  await call();
  expect(seen[0]!.body.scope).toBe(scope);
  const presented = seen.filter(({ path }) => path === '/agent').map(({ authorization }) => authorization);
  expect(presented).toEqual([1, 1, 2, 3].map((nth) => `Bearer issued-${before + nth}`));
});

test('a token is renewed after a 401 and before it expires, and a refusal of one costs nothing', async () => {
  await chat('keyed');
  const before = issued;
  refuseNext = /completions/;
  expect([(await chat('keyed')).status, issued]).toEqual([200, before + 1]);
  clock.skip(3_550_000);
  refuseNext = /token/;
  expect((await chat('keyed')).text).toContain('no token for the provider keyed: its token endpoint answered 401');
  expect((await gw.auditRows()).at(-1).cost_usd).toBe(0);
  expect([(await chat('keyed')).status, issued]).toEqual([200, before + 2]);
});

test.skipIf(process.platform === 'win32')(
  "a laptop asks the cloud's command line, or says how to sign in",
  async () => {
    const folder = mkdtempSync(join(tmpdir(), 'clouds-'));
    onTestFinished(() => {
      vi.unstubAllEnvs();
      rmSync(folder, { recursive: true });
    });
    writeFileSync(join(folder, 'gcloud'), '#!/bin/sh\necho "$1/$2"\n', { mode: 0o755 });
    vi.stubEnv('PATH', folder);
    expect((await developerToken(clock, gcp as any)).token).toBe('auth/print-access-token');
    await expect(developerToken(clock, entra as any)).rejects.toThrow('run "az login"');
  },
);

test.each([
  ['europe-west4', 'europe-west4-aiplatform.googleapis.com'],
  ['global', 'aiplatform.googleapis.com'],
])('Vertex in %s is at %s', (region, host) => {
  const config: any = { providers: { vertex: { ...vertex, region } } };
  const endpoint = endpointOf({} as any, config, { provider: 'vertex', id: 'any', apis: ['chat'] } as any);
  expect(endpoint.apiUrl('/chat/completions').host).toBe(host);
});

test('a role may be vouched for only to the audiences that it needs', () => {
  const allow = vi.fn();
  grantFederation({ allow } as any, [{}, { auth: { ...entra, client_secret: { secret: 'app' } } }]);
  expect(allow).not.toHaveBeenCalled();
  grantFederation({ allow } as any, [{ auth: gcp }, { auth: entra }, { auth: entra }]);
  expect(allow.mock.calls[0]![3]).toEqual({
    'ForAllValues:StringEquals': {
      'sts:IdentityTokenAudience': [`https://iam.googleapis.com/${POOL}`, 'api://AzureADTokenExchange'],
    },
  });
});

test.each([
  [{ ...vertex, project: undefined }, 'project: is required'],
  [{ ...vertex, auth: entra }, 'must be of type gcp'],
  [{ ...azure, auth: entra, api_key: { env: 'KEY' } }, 'not both'],
  [{ ...vertex, auth: { ...gcp, service_account: undefined, id_token_audience: 'a' } }, 'service_account'],
])('a provider with a fault is refused: %#', (provider, message) => {
  expect(() => parseConfig({ version: 1, region: 'us-east-1', providers: { provider } })).toThrow(message);
});
