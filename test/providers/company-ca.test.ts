import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { ServerCredentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { trustedFor } from '../../lambdas/core/infra/http/trust.ts';
import { say, teamsFor } from '../guardrails/support.ts';
import { startExtProc } from '../support/ext-proc-server.ts';
import { startGateway } from '../support/gateway.ts';
import { rpc } from '../tools/client.ts';
import { messages, priced } from './support.ts';

const SELF_SIGNED =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -days 2 -subj /CN=lab -addext subjectAltName=IP:127.0.0.1,DNS:localhost';
const pem = spawnSync('openssl', SELF_SIGNED.split(' '), { encoding: 'utf8' }).stdout ?? '';
const cert = pem.slice(pem.indexOf('-----BEGIN CERTIFICATE'));

test.skipIf(pem === '').each([
  ['CR', cert.replaceAll('\n', '\r')],
  ['one line', cert.replaceAll('\n', ' ')],
  ['line ends written out', cert.replaceAll('\n', '\\n')],
  ['an indent', cert.replace(/^/gm, '  ')],
  ['a byte-order mark and a title', `\uFEFFsubject=CN=lab\n${cert.trim()}`],
])('two certificates saved with %s are both read', async (_how, saved) => {
  const platform: any = { secrets: { read: async () => saved + saved } };
  expect(await trustedFor(platform, { ca: { env: 'COMPANY_CA' } })).toBe(cert + cert);
});

test.skipIf(pem === '')(
  "only a backend that names the company's authority reaches a server with its certificate",
  async () => {
    const reached = new Set<string>();
    const server = createServer({ key: pem, cert }, (request, response) => {
      reached.add(request.url!.split('/')[1]!);
      const choices = [{ message: { role: 'assistant', content: 'Hi.' }, finish_reason: 'stop' }];
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ choices, access_token: 'issued' }));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const tls = { ca: { env: 'COMPANY_CA' } };
    const settings = { trusting: { tls }, plain: {}, broken: { tls: { ca: { env: 'NOT_PEM' } } } };
    const each = (make: (name: string, own: object) => object) =>
      Object.fromEntries(Object.entries(settings).map(([name, own]) => [name, make(name, own)]));
    const gw = await startGateway({
      variables: { COMPANY_CA: cert.replaceAll('\n', '\r\n'), NOT_PEM: 'hello' },
      config: {
        providers: each((name, own) => ({ type: 'openai-compatible', base_url: `${url}/${name}`, ...own })),
        models: each((name) => priced(name, 'any')),
        mcp: { allow: ['true'], targets: each((name, own) => ({ url: `${url}/tool-${name}`, ...own })) },
        agents: each((name, own) => ({
          url: `${url}/agent-${name}`,
          protocol: 'http',
          allow: ['true'],
          ...own,
          auth: {
            type: 'oauth',
            token_url: `${url}/token-${name}`,
            client_id: 'id',
            client_secret: { env: 'NOT_PEM' },
            ...own,
          },
        })),
      },
    });
    onTestFinished(async () => {
      await gw.close();
      server.close().closeAllConnections();
    });

    const replies = [];
    for (const model of Object.keys(settings)) {
      replies.push(await (await gw.post('/v1/chat/completions', { model, messages })).text());
      await (await gw.post(`/agents/${model}`, { prompt: 'Hello' })).text();
    }
    await rpc(gw, 'tools/list', {});
    expect(replies).toEqual(['Hi.', 'SELF_SIGNED', 'holds no PEM'].map((text) => expect.stringContaining(text)));
    expect(reached).toEqual(new Set(['trusting', 'token-trusting', 'agent-trusting', 'tool-trusting']));

    const pools = await gw.sibling({
      config: {
        providers: each((name, own) => ({ type: 'openai-compatible', endpoints: [`${url}/pool-${name}`], ...own })),
        models: each((name) => priced(name, 'any')),
      },
    });
    reached.clear();
    await pools.runJob({ job: 'probe' });
    expect(reached).toEqual(new Set(['pool-trusting']));
    expect((await pools.post('/v1/chat/completions', { model: 'trusting', messages })).status).toBe(200);
    await pools.idle();
  },
);

test.skipIf(pem === '')('so does only an ext_proc processor that names it', async () => {
  const identity = { private_key: Buffer.from(pem), cert_chain: Buffer.from(cert) };
  const processor = await startExtProc(ServerCredentials.createSsl(null, [identity]));
  const profile = (own: object) => ({
    mode: 'enforce',
    processors: [{ type: 'ext_proc', url: `https://localhost:${processor.port}`, timeout_ms: 30_000, ...own }],
  });
  const config = teamsFor({ trusting: profile({ tls: { ca: { env: 'COMPANY_CA' } } }), plain: profile({}) });
  const gw = await startGateway({ variables: { COMPANY_CA: cert }, config });
  onTestFinished(async () => {
    await gw.close();
    processor.close();
  });
  expect([(await say(gw, 'trusting', 'Hi')).status, (await say(gw, 'plain', 'Hi')).status]).toEqual([200, 503]);
  expect(processor.heard).toHaveLength(2);
});
