import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { poolOf, startServer } from '../pools/support.ts';
import { call, models, targets } from '../routing/support.ts';
import { skippableClock } from '../support/clock.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { rpc } from '../tools/client.ts';
import { serveHttp, serveScripted, tool } from '../tools/servers.ts';
import { button, dialogButton, hasChromium, launch, newTab, signIn, type Tab, visit } from './support/browser.ts';

/** Every kind of node, in both syntaxes, with settings that have no field. */
const INTRICATE = {
  metadata: { owner: 'search' },
  override_params: { stop: ['\n'], top_p: 0.5 },
  retry: { attempts: 1, on_status_codes: [503], use_retry_after_headers: false },
  strategy: {
    mode: 'conditional',
    default: 'rest',
    max_price: { input: 9 },
    // biome-ignore lint/suspicious/noThenProperty: Portkey's name for the field.
    conditions: [{ query: { 'metadata.plan': { $eq: 'paid' } }, then: 'paid' }],
  },
  targets: [
    {
      name: 'paid',
      strategy: { mode: 'loadbalance' },
      targets: [{ override_params: { model: 'a', seed: 1 }, weight: 2 }],
    },
    { name: 'cheap', when: 'llm.has_images', strategy: { mode: 'auto', max_power: 5 } },
    { name: 'rest', strategy: { mode: 'eval_score' }, targets: [{ targets: targets('b') }] },
  ],
};

describe.skipIf(!hasChromium)('editing the configuration', { timeout: 240_000 }, () => {
  const clock = skippableClock();
  let gw: TestGateway;
  let browser: any;
  let tab: Tab;
  let servers: any[];

  beforeAll(async () => {
    servers = await Promise.all([
      serveScripted(() => ({ result: { tools: [tool('buy')] } })),
      serveHttp((_seen, response) => response.destroy()),
      startServer(),
    ]);
    const config = {
      teams: { search: { tier: 'enterprise' } },
      models: {
        ...models('a', 'b', 'sick'),
        own: { provider: 'lab', id: 'qwen', pricing: { input: 1, output: 1 } },
        odd: {
          provider: 'bedrock',
          id: 'test.odd',
          base: 'nova-lite',
          apis: ['converse'],
          abilities: { prefill: false },
        },
      },
      providers: { lab: poolOf([servers[2]]) },
      routes: { intricate: INTRICATE, shaky: { targets: targets('sick', 'b') } },
      mcp: { allow: ['true'], targets: { shop: { url: servers[0].url }, archive: { url: servers[1].url } } },
    };
    [gw, browser] = await Promise.all([startGateway({ clock, config }), launch()]);
    tab = await newTab(browser);
    await signIn(tab, `${gw.adminUrl}/console/`, 'admin', 'gatehouse-admin');
  }, 600_000);
  afterEach(() => expect(tab.faults).toEqual([]));
  afterAll(() => Promise.all([browser, gw, ...servers].map((each) => each?.close())));

  const read = async (path: string) => (await gw.admin('GET', path)).json();
  const dialog = () => tab.getByRole('dialog');
  const field = (label: string, within: any = dialog()) =>
    within
      .getByLabel(new RegExp(`^${label}( \\*)?$`))
      .locator('visible=true')
      .first();
  const target = (number: string) => dialog().getByRole('group', { name: `Target ${number}`, exact: true });
  const row = (table: string, text: string) =>
    tab.getByRole('table', { name: table }).getByRole('row').filter({ hasText: text }).first();
  async function type(label: string, text: string, within?: any) {
    await field(label, within).fill(text);
    await field(label, within).blur();
  }
  async function confirm(action: string) {
    await dialogButton(tab, action).click();
    await dialog().waitFor({ state: 'detached' });
  }
  async function reopen(place: string) {
    await visit(tab, 'me');
    await visit(tab, place);
  }

  test('a route is built, previewed, saved and deleted', async () => {
    await visit(tab, 'routing');
    await button(tab, 'New route').click();
    await type('Name', 'mine');
    await type('Model', 'a', target('1'));
    await dialog().getByText('More for target 1').click();
    await type('Priority', '1', target('1'));
    await field('Strategy').selectOption('Conditional');
    await dialogButton(tab, 'Add a target').click();
    await type('Model', 'b', target('2'));
    await field('Strategy', target('2')).selectOption('Load balance');
    await type('Weight', '2,5', target('2.1'));
    await type('Chosen when', 'request.headers["x-plan"] == "paid"', target('2'));
    await dialogButton(tab, 'Move target 2 up').click();

    const first = dialog().getByRole('table', { name: 'Tried in this order' });
    await dialogButton(tab, 'Preview').click();
    await first.getByText('1. a').waitFor();
    await type('Request headers', 'x-plan: paid');
    await dialog().getByText('Something has changed since the last preview').waitFor();
    await field('Prompt tokens').press('Enter');
    await first.getByText('1. b').waitFor();
    expect((await gw.admin('GET', '/routing/mine')).status).toBe(404);

    await type('Model', 'nope', target('2'));
    await dialogButton(tab, 'Create route').click();
    await target('2').getByText('There is no model or route named "nope"').waitFor();
    await type('Model', 'a', target('2'));
    await confirm('Create route');
    expect((await read('/routing/mine')).targets).toEqual([
      {
        when: 'request.headers["x-plan"] == "paid"',
        strategy: { mode: 'loadbalance' },
        targets: [{ model: 'b', weight: 2.5 }],
      },
      { model: 'a' },
    ]);
    await button(tab, 'Delete mine').click();
    await dialog().getByText('Calls that name it are refused').waitFor();
    await type('Type mine to confirm', 'mine');
    await confirm('Delete');
    expect((await call(gw, 'mine')).status).toBe(404);
  });

  test("an edit keeps what the form does not show, and someone else's change beside it", async () => {
    await gw.admin('PUT', '/use-cases/ranking', { team: 'search', route: 'intricate' });
    await reopen('routing');
    await button(tab, 'Change intricate').click();
    await dialog()
      .getByText(/reach it through the use case ranking.*ignores gatehouse.yaml/)
      .waitFor();
    for (const shape of ['One model', 'Fallback', 'Conditional']) await field('Strategy').selectOption(shape);
    await dialog().getByText('Retries, time limits and overrides').click();
    await type('Retries', '3');
    const theirs = { ...INTRICATE, retry: { ...INTRICATE.retry, on_status_codes: [500] } };
    theirs.targets = INTRICATE.targets.with(1, { ...INTRICATE.targets[1], override_params: { seed: 7 } } as any);
    await type('Most power', '6');
    await gw.admin('PUT', '/routing/intricate', theirs);
    await dialogButton(tab, 'Save').click();
    await dialog().getByText('Someone else changed this').waitFor();
    await confirm('Save');
    const { id, name, built_in, defined_in, source, etag, updated_at, warnings, ...saved } =
      await read('/routing/intricate');
    const merged = theirs.targets.with(1, { ...theirs.targets[1], strategy: { mode: 'auto', max_power: 6 } } as any);
    expect(saved).toEqual({ ...theirs, targets: merged, retry: { ...theirs.retry, attempts: 3 } });

    await button(tab, 'Reset intricate').click();
    await dialog().getByText('follow gatehouse.yaml again').waitFor();
    await confirm('Reset');
    expect(await read('/routing/intricate')).toMatchObject({ source: 'static', retry: { attempts: 1 } });
  });

  test('a use case is made with the keyboard alone, and what is not JSON is not saved', async () => {
    await visit(tab, 'use-cases');
    await button(tab, 'New use case').press('Enter');
    await dialog().locator('input:focus').waitFor();
    for (const text of ['faq', 'Answers', 'search', 'shaky']) {
      await tab.keyboard.type(text);
      await tab.keyboard.press('Tab');
    }
    await tab.keyboard.press('Tab');
    await tab.keyboard.type('200');
    await tab.keyboard.press('Enter');
    await button(tab, 'Change faq').click();
    expect(await read('/use-cases/faq')).toMatchObject({ team: 'search', route: 'shaky', max_output_tokens: 200 });

    await field('Edit as JSON').check();
    await type('Settings', '{ "team": "search", "route": "a" }');
    await dialog().getByText('They go to a, whatever model they name').waitFor();
    await type('Settings', '{ "team": "search", "route": "b"');
    await dialogButton(tab, 'Save').click();
    await dialog().getByText('This is not JSON').waitFor();
    await type('Settings', '{ "team": "search", "route": "b" }');
    await confirm('Save');
    expect((await call(gw, 'a', { headers: { 'x-gateway-use-case': 'faq' } })).servedBy).toBe('b');
  });

  test('a model is added and deleted, and a changed one still follows the catalog in all else', async () => {
    await visit(tab, 'models');
    await button(tab, 'New model').click();
    await type('Name', 'acme/next:1');
    await type("The provider's ID for it", 'test.next');
    await type('Takes after', 'nova-lite');
    await confirm('Create model');
    expect((await call(gw, 'acme/next:1')).status).toBe(200);
    await tab.getByRole('link', { name: 'acme/next:1' }).click();
    await button(tab, 'Delete').click();
    await type('Type acme/next:1 to confirm', 'acme/next:1');
    await confirm('Delete');
    expect((await call(gw, 'acme/next:1')).status).toBe(404);

    for (const name of ['odd', 'nova-micro']) {
      await visit(tab, `models/${name}`);
      await button(tab, 'Change').click();
      await type('Power', '9');
      await dialog().getByText('Calls to auto may move').waitFor();
      await confirm('Save');
    }
    const { file, overrides } = await read('/config');
    expect(overrides.models.odd.value).toEqual({ ...file.models.odd, power: 9 });
    expect(overrides.models['nova-micro'].value).toEqual({ aliases: [], internal: false, power: 9 });
  });

  test('self-hosted servers and tools show their health', async () => {
    await reopen('routing');
    await row('Self-hosted servers', 'qwen on lab').getByText('Ready').waitFor();
    await rpc(gw, 'tools/list');
    await gw.auditRows();
    await visit(tab, 'tools');
    await row('MCP targets', 'shop').getByText('Healthy').waitFor();
    await row('MCP targets', 'archive')
      .getByText(/did not give its list/)
      .waitFor();
  });

  test("only an admin is offered changes, but a team admin can purge the team's cache", async () => {
    const cached = async () =>
      (await call(gw, 'a', { headers: { 'x-gateway-cache': 'on' } })).headers.get('x-gateway-cache');
    for (const group of ['gatehouse-viewer', 'gatehouse-team-search']) {
      const other = await newTab(browser);
      await signIn(other, `${gw.adminUrl}/console/`, group, group);
      const isViewer = group === 'gatehouse-viewer';
      for (const place of ['routing', 'use-cases', 'models', ...(isViewer ? ['models/odd', 'tools'] : [])]) {
        await visit(other, place);
        const offered = await other.locator('main [aria-haspopup=dialog], main [role=alert]').allTextContents();
        expect(
          offered.filter((text) => text !== 'View'),
          `${group} ${place}`,
        ).toEqual([]);
      }
      await visit(other, 'teams/search');
      expect(await button(other, 'Purge cache').count()).toBe(isViewer ? 0 : 1);
      if (!isViewer) {
        expect([await cached(), await cached()]).toEqual(['miss', 'hit']);
        await button(other, 'Purge cache').click();
        await dialogButton(other, 'Purge').click();
        await other.getByText('Purged the cache of search').waitFor();
        expect(await cached()).toBe('miss');
      }
      await other.context().close();
    }
  });

  // Last, because a second process takes over the console's sign-in address.
  test('health and routes say what is true of a model as it fails, waits and recovers', async () => {
    const says = async (health: RegExp | string, route: RegExp) => {
      await reopen('routing');
      await tab.getByRole('region', { name: 'Health' }).filter({ hasText: health }).waitFor();
      await row('Routes', 'shaky').filter({ hasText: route }).waitFor();
    };
    const outage = gw.simulator.script({ model: 'test.sick', fail: 503, times: Infinity });
    await call(gw, 'shaky');
    await says(/FailingIt still gets calls/, /sickServingFailing.*bStandby/);
    await gw.admin('PUT', '/routing/shaky', {
      breaker: { failures: 1, cooldown_seconds: 200 },
      targets: targets('sick', 'b'),
    });
    await call(gw, 'shaky');
    await says(/DownSkipped/, /sickSkippedDownIts circuit is open.*bServingTakes the calls, since/);
    clock.skip(301_000);
    await says(/UntestedNo call has succeeded/, /sickServingUntested/);
    outage.remove();
    await call(await gw.sibling(), 'shaky');
    await gw.idle();
    await says('No deployment has failed lately', /sickServingTakes the calls/);
    await row('Routes', 'fallback-anthropic').getByText('The provider anthropic is not configured').waitFor();
  });
});
