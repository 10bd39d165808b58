import { afterAll, beforeAll, expect, test } from 'vitest';
import { skippableClock } from '../support/clock.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { personToken } from '../support/people.ts';
import { ADDRESS, alertsFor, POLICIES, say, teamsFor } from './support.ts';

const clock = skippableClock();
const base = teamsFor({ enforced: { mode: 'enforce', ...POLICIES }, watched: POLICIES, trial: POLICIES });
const config = {
  ...base,
  settings: { suspend_after: { violations: 3, window_minutes: 5 } },
  teams: { ...base.teams, european: { tier: 'enterprise', allowed_regions: ['eu-*'] } },
  use_cases: {
    chat: { team: 'enforced' },
    slow: { team: 'enforced' },
    calm: { team: 'enforced' },
    study: { team: 'watched' },
    abroad: { team: 'european' },
  },
};

let gw: TestGateway;
beforeAll(async () => {
  gw = await startGateway({ config, clock });
});
afterAll(() => gw.close());

const under = (
  useCase: keyof typeof config.use_cases,
  text: string,
  fields = {},
  gateway: Parameters<typeof say>[0] = gw,
) => say(gateway, config.use_cases[useCase].team, text, fields, { 'x-gateway-use-case': useCase });
const outcome = async (...call: Parameters<typeof under>) => (await under(...call)).error?.code ?? 'ok';
const read = async (path: string) => (await gw.admin('GET', path)).json();

test("a violation reaches EventBridge and /alerts with the policy's name and none of the text", async () => {
  const { row } = await say(gw, 'enforced', `A turnip for ${ADDRESS}`);
  const [alert] = alertsFor(gw, row.request_id);
  expect(alert).toMatchObject({
    type: 'guardrail_violation',
    team: 'enforced',
    detail: { profile: 'enforced', source: 'input', policies: ['word:CUSTOM'] },
  });
  const listed = await read('/alerts');
  expect(listed.items.map(({ id }: any) => id)).toContain(alert.id);
  expect(JSON.stringify([alert, listed, row, gw.logs, await read('/guardrails/enforced/hits')])).not.toMatch(
    /turnip|grower/,
  );
});

test('enough violations suspend the use case, on every instance, until an admin resumes it', async () => {
  for (const _ of [1, 2, 3]) expect(await outcome('chat', 'turnip')).toBe('guardrail_blocked');
  expect(await outcome('chat', 'Hello')).toBe('suspended');
  expect(await outcome('chat', 'Hello', {}, await gw.sibling())).toBe('suspended');
  expect(await outcome('calm', 'Hello')).toBe('ok');
  expect((await read('/suspensions')).items).toMatchObject([{ id: 'chat', team: 'enforced', violations: 3 }]);
  expect(gw.standIns.events.filter(({ detail }) => detail.type === 'use_case_suspended')).toHaveLength(1);

  const resume = async (token?: string) =>
    (await gw.admin('POST', '/use-cases/chat/resume', undefined, { token })).status;
  expect(await resume(await personToken(gw, 'lead-of-team', ['gatehouse-team-enforced']))).toBe(403);
  expect([await resume(), await resume()]).toEqual([200, 409]);
  expect(await outcome('chat', 'turnip')).toBe('guardrail_blocked');
  expect(await outcome('chat', 'Hello')).toBe('ok');
});

test('shadow hits, masks and violations outside the window suspend nothing', async () => {
  for (const _ of [1, 2, 3]) {
    await under('study', 'turnip');
    await under('calm', ADDRESS);
  }
  for (const _ of [1, 2]) await under('slow', 'turnip');
  clock.skip(6 * 60_000);
  await under('slow', 'turnip');
  for (const useCase of ['study', 'calm', 'slow'] as const) expect(await outcome(useCase, 'Hello')).toBe('ok');
});

test('residency violations raise alerts and count too', async () => {
  const outside = { model: 'us.amazon.nova-lite-v1:0' };
  const { error, row } = await under('abroad', 'Hello', outside);
  expect(error.code).toBe('region_not_allowed');
  expect(alertsFor(gw, row.request_id)).toMatchObject([
    { type: 'residency_violation', team: 'european', detail: { model: 'nova-lite' } },
  ]);
  for (const _ of [2, 3]) await under('abroad', 'Hello', outside);
  expect(await outcome('abroad', 'Hello')).toBe('suspended');
});

test('the report counts hits by policy, and says when shadow mode can end', async () => {
  for (const text of ['turnip', 'turnip too', ADDRESS, 'Hello', 'Hello']) await say(gw, 'trial', text);
  const report = (query = '') => read(`/guardrails/trial/report?min_calls=5${query}`);
  expect(await report()).toMatchObject({
    calls: 5,
    hits: 3,
    policies: [
      { policy: 'word:CUSTOM', hits: 2 },
      { policy: 'pii:EMAIL', hits: 1 },
    ],
    ready_to_enforce: false,
    obstacles: ['Review 3 more of the hits.'],
  });

  const first = await read('/guardrails/trial/hits?limit=2');
  const second = await read(`/guardrails/trial/hits?limit=2&cursor=${first.next_cursor}`);
  expect([first.items.length, second.items.length, second.next_cursor]).toEqual([2, 1, null]);
  const mark = (id: string, false_positive: boolean) =>
    gw.admin('PUT', `/guardrails/trial/hits/${id}`, { false_positive });
  for (const [index, { id }] of [...first.items, ...second.items].entries()) await mark(id, index === 0);
  expect(await report()).toMatchObject({
    reviewed: 3,
    false_positives: 1,
    false_positive_pct: 20,
    ready_to_enforce: false,
  });
  expect((await report('&max_false_positive_pct=25')).ready_to_enforce).toBe(true);
  expect((await mark('1-unknown', true)).status).toBe(404);
  expect((await gw.admin('GET', '/guardrails/trial/hits?cursor=x')).status).toBe(400);
});

test('a deployment takes a change of mode, but not policies that it has no guardrail for', async () => {
  const deployed = await gw.sibling({ variables: { GATEHOUSE_GUARDRAILS: 'none' } });
  const status = async (path: string, body: object) => (await deployed.admin('PUT', path, body)).status;
  expect(await status('/guardrails/fresh', { blocked_words: ['leek'] })).toBe(400);
  expect(await status('/teams/european', { guardrail: 'strict' })).toBe(400);
  expect(await status('/guardrails/fresh', { rules: [{ name: 'leeks', words: ['leek'] }] })).toBe(201);
  expect((await say(deployed, 'enforced', 'Hello')).error.message).toContain('has not been deployed');
});

test("a profile made under a deleted one's name starts with no calls and no hits, and an edit keeps them", async () => {
  const profile = { rules: [{ name: 'roots', words: ['turnip'] }] };
  const counted = async () => {
    const { calls, hits } = await read('/guardrails/again/report');
    return [calls, hits, (await read('/guardrails/again/hits')).items.length];
  };
  for (const daysLater of [0, 0, 1]) {
    clock.skip(daysLater * 86_400_000 + 1);
    await gw.admin('PUT', '/guardrails/again', profile);
    expect(await counted()).toEqual([0, 0, 0]);
    await gw.admin('PUT', '/use-cases/again', { team: 'watched', guardrail: 'again' });
    await say(gw, 'watched', 'A turnip', {}, { 'x-gateway-use-case': 'again' });
    await gw.admin('PUT', '/guardrails/again', { ...profile, description: 'Edited' });
    expect(await counted()).toEqual([1, 1, 1]);
    for (const kind of ['use-cases', 'guardrails']) await gw.admin('DELETE', `/${kind}/again`);
  }
});
