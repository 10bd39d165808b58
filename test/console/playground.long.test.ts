import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { ADDRESS, POLICIES, say } from '../guardrails/support.ts';
import { prompt, registry } from '../prompts/support.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { button, dialogButton, hasChromium, launch, newTab, signIn, type Tab, visit } from './support/browser.ts';

const HIDDEN = {
  blocked_topics: [{ name: 'Investments', definition: 'Advice on shares.', examples: ['Buy gold?'] }],
  grounding: { threshold: 0.5 },
  blocked_history: 'drop',
  timeout_ms: 1234,
  rules: [{ name: 'order', pattern: ' ORD-\\d+, ', action: 'mask' }],
};

describe.skipIf(!hasChromium)('the pages for building', () => {
  let gw: TestGateway;
  let browser: any;
  let tab: Tab;
  const read = async (path: string) => (await gw.admin('GET', path)).json();
  const main = () => tab.getByRole('main');
  const lastCall = () => main().getByRole('article').last();

  beforeAll(async () => {
    const config = {
      settings: { suspend_after: { violations: 2, window_minutes: 5 } },
      guardrails: { public: { mode: 'enforce', ...POLICIES }, watching: { mode: 'shadow', ...POLICIES, ...HIDDEN } },
      teams: { search: { tier: 'enterprise' }, watched: { tier: 'enterprise', guardrail: 'watching' } },
      use_cases: { bot: { team: 'search', guardrail: 'public' } },
    };
    [gw, browser] = await Promise.all([startGateway({ config }), launch()]);
    tab = await newTab(browser);
    await signIn(tab, `${gw.adminUrl}/console/`, 'admin', 'gatehouse-admin');
  });
  beforeEach(() => gw.simulator.reset());
  afterAll(async () => {
    await Promise.all([browser?.close(), gw?.close()]);
    expect(tab.faults).toEqual([]);
  });

  async function begin(message: string): Promise<void> {
    const before = await main().getByRole('article').count();
    await tab.getByLabel(/^Message/).fill(message);
    await tab.keyboard.press('Control+Enter');
    await main().getByRole('article').nth(before).waitFor();
  }

  async function ask(message: string): Promise<string> {
    await begin(message);
    await button(tab, 'Send').waitFor();
    return lastCall().innerText();
  }

  test('a reply streams, and the conversation outlasts Back and a reload', async () => {
    const { promise: until, resolve: release } = Promise.withResolvers<void>();
    gw.simulator.script({ reply: { text: ['Leeks ', 'are up.'] }, stall: { afterEvents: 2, until } });
    await visit(tab, 'playground?team=search&model=nova-lite');
    await begin('What is new?');
    await lastCall().getByText('Leeks', { exact: true }).waitFor();
    await tab.getByLabel(/^Message/).fill('Not sent yet');
    await visit(tab, 'prompts');
    release();
    await tab.goBack();
    await lastCall()
      .getByText(/Cost \$0\.0+[1-9]/)
      .waitFor();
    await tab.reload();
    expect(await tab.getByLabel(/^Message/).inputValue()).toBe('Not sent yet');
    await ask('Why?');
    const turns = gw.simulator.requests.at(-1)!.body.messages.map(({ content }: any) => content[0].text);
    expect(turns).toEqual(['What is new?', 'Leeks are up.', 'Why?']);
  });

  test('five blocked messages suspend nothing and end no conversation, and a mask is shown', async () => {
    await tab.getByLabel('Use case').selectOption('bot');
    for (let turn = 0; turn < 5; turn++)
      expect(await ask('A turnip')).toContain('A blocked word, blocked in the request');
    expect((await read('/suspensions')).items).toEqual([]);
    expect(await ask(`Write to ${ADDRESS}`)).toMatch(
      /in its place\s+Write to \{EMAIL\}.*Personal data: email, masked/s,
    );
    gw.simulator.script({ reply: { text: 'A turnip' } });
    expect(await ask('Name a root')).toMatch(/Guardrail blocked \(400\).*Cost \$0\.0+[1-9]/s);
  });

  test('copied code sends the same text, whatever is in it', async () => {
    const text = `It's "$(echo run)" \`id\` \${HOME} \\n !! '''\n</script> \u2028\u202e é 🥕`;
    await registry(gw).push(prompt('summary'));
    await button(tab, 'Start again').click();
    await visit(tab, 'playground?team=search&prompt=summary:1');
    await tab.getByLabel('{{text}}').fill(text);
    await tab.getByLabel('{{tone}}').fill('dry');
    await tab.getByLabel('System prompt').fill(text);
    await ask(text);
    const { requestMetadata: _, ...sent } = gw.simulator.requests.at(-1)!.body;
    await button(tab, 'Show as code').click();
    const env = { PATH: process.env.PATH, GATEHOUSE_URL: gw.url, GATEHOUSE_TOKEN: await gw.token('search') };
    // In place of the library, which a test cannot install.
    const openai = `import json, sys, types, urllib.request as web
def OpenAI(base_url, api_key):
    def create(extra_headers, extra_body, **body):
        web.urlopen(web.Request(base_url + "/chat/completions", json.dumps(body | extra_body).encode(), extra_headers | {"authorization": "Bearer " + api_key}))
        sys.exit()
    return types.SimpleNamespace(chat=types.SimpleNamespace(completions=types.SimpleNamespace(create=create)))
sys.modules["openai"] = sys.modules[__name__]
`;
    const runners = {
      curl: ['bash', '-c', ''],
      JavaScript: [process.execPath, '-e', ''],
      Python: ['python3', '-c', openai],
    };
    for (const [language, [program, flag, preamble]] of Object.entries(runners)) {
      gw.simulator.reset();
      await tab.getByRole('tab', { name: language }).click();
      await dialogButton(tab, 'Copy').click();
      const code = await tab.evaluate('navigator.clipboard.readText()');
      await promisify(execFile)(program!, [flag!, `${preamble}${code}`], { env });
      expect(gw.simulator.requests.at(-1)?.body, language).toMatchObject(sent);
    }
    await tab.keyboard.press('Escape');
  });

  test('a call that cannot begin keeps its message', async () => {
    await tab.route('**/playground/stream', (route) => route.abort(), { times: 1 });
    await tab.getByLabel(/^Message/).fill('Still here');
    await button(tab, 'Send').click();
    await main().getByText('The gateway did not answer').waitFor();
    expect(await tab.getByLabel(/^Message/).inputValue()).toBe('Still here');
  });

  test('a prompt is written, and its dialog says what an eval does to live calls', async () => {
    async function evaluate(choice: 'Dry run' | 'Act on the result', warning: RegExp): Promise<void> {
      await button(tab, 'Run eval').click();
      await tab.getByRole('dialog').getByText(warning).waitFor();
      await tab.getByRole('radio', { name: choice }).check();
      await tab.getByRole('dialog').locator('[type=submit]').click();
      await tab.getByRole('dialog').waitFor({ state: 'detached' });
      await gw.idle();
    }
    await visit(tab, 'prompts');
    await tab.getByRole('link', { name: 'New prompt' }).click();
    await tab.getByLabel(/^Name/).fill('greet');
    await tab.getByLabel('System prompt').fill('Be {{tone}}.');
    await tab.getByRole('combobox', { name: 'Models' }).fill('nova-lite');
    await tab.getByRole('listbox').getByRole('option', { name: 'nova-lite', exact: true }).click();
    await tab.keyboard.press('Escape');
    await button(tab, 'Add a case').click();
    await tab.getByLabel('{{tone}}').fill('kind');
    await tab.getByLabel("User's message").fill('Hello, you');
    await tab.getByLabel('Reply contains each line').fill('Hello, you');
    await button(tab, 'Save draft').click();

    const live = async () => (await read('/prompts/greet')).approved_version;
    await evaluate('Dry run', /It goes live/);
    expect(await live()).toBe(null);
    await evaluate('Act on the result', /It goes live/);
    expect(await live()).toBe(1);
    gw.simulator.script({ reply: { text: 'Go away' } });
    await evaluate('Dry run', /withdrawn at once, and calls that name greet fail with 404/);
    await tab.getByRole('table', { name: 'Failed cases' }).getByText('The reply lacks "Hello, you"').waitFor();
    expect(await live()).toBe(1);
  });

  test('a prompt is written by keyboard alone', async () => {
    const { keyboard } = tab;
    async function reach(control: any, typed = ''): Promise<void> {
      for (let presses = 0; !(await control.evaluate((it: any) => it.matches(':focus'))); presses++) {
        expect(presses, String(control)).toBeLessThan(20);
        await keyboard.press('Tab');
      }
      await keyboard.type(typed);
    }
    await visit(tab, 'prompts?write=new');
    await reach(tab.getByLabel(/^Name/), 'keyed');
    await reach(tab.getByLabel('System prompt'), 'Answer in {{language}}.');
    await reach(tab.getByRole('combobox', { name: 'Models' }), 'nova-lite');
    await keyboard.press('ArrowDown');
    await keyboard.press('Enter');
    await reach(button(tab, 'Add a case'), '\n');
    await tab.locator('fieldset input:focus').waitFor();
    await reach(tab.getByLabel('{{language}}'), 'French');
    await reach(tab.getByLabel("User's message"), 'Hello');
    await reach(tab.getByLabel('Reply contains each line'), 'Hello');
    await reach(button(tab, 'Save draft'), '\n');
    await tab.getByText('Saved version 1, as a draft.').last().waitFor();
    await tab.locator('h1:focus', { hasText: 'keyed' }).waitFor();
    expect((await read('/prompts/keyed/versions/1')).definition).toMatchObject({
      model_affinity: ['nova-lite'],
      evals: { cases: [{ variables: { language: 'French' }, input: 'Hello' }] },
    });
  });

  test("a prompt's edit keeps what the form does not show, and the versions are compared", async () => {
    const expected = { exact: 42, contains: ['a\nb', 7], json_schema: { type: 'number' } };
    const cases = [{ variables: { tone: { formal: true }, text: 5, spare: 'x' }, source: 'A fact', expect: expected }];
    const evals = { cases, threshold: 2 / 3, judge_model: 'nova-pro', max_hallucination_rate: 0.1, use_case: 'bot' };
    await registry(gw).push(prompt('rich', { system: 'Be {{tone}} and short.' }, evals));
    await visit(tab, 'prompts/rich');
    await tab.getByRole('link', { name: 'Edit' }).click();
    await tab.getByLabel('System prompt').fill('Be {{tone}} and <b>long</b>.');
    await button(tab, 'Save draft').click();
    await tab.getByLabel('Compare with').selectOption('1');
    expect(await main().locator('del').innerText()).toBe('short');
    expect(await main().locator('ins').innerText()).toBe('<b>long</b>');
    const [first, second] = await Promise.all([1, 2].map((number) => read(`/prompts/rich/versions/${number}`)));
    expect({ ...second.definition, system: '' }).toEqual({ ...first.definition, system: '' });
  });

  test("a guardrail's hit is reviewed, and an edit says whom it reaches and drops nothing", async () => {
    await say(gw, 'watched', 'A turnip');
    await visit(tab, 'guardrails/watching');
    await button(tab, 'False positive').click();
    await tab.getByRole('button', { name: 'False positive', pressed: true }).waitFor();
    expect(await read('/guardrails/watching/report')).toMatchObject({ hits: 1, false_positives: 1 });

    const { etag: _, ...before } = await read('/guardrails/watching');
    await button(tab, 'Change').click();
    await tab.getByRole('dialog').getByLabel('Mode').selectOption('enforce');
    expect(await tab.getByRole('dialog').getByRole('note').innerText()).toMatch(
      /live calls of 1 team.*blocked or masked/,
    );
    await dialogButton(tab, 'Save').click();
    await button(tab, 'Reset').waitFor();
    expect(await read('/guardrails/watching')).toMatchObject({ ...before, mode: 'enforce', source: 'dynamodb' });
  });

  test("a guardrail's topics, tier and region are edited", async () => {
    await visit(tab, 'guardrails/watching');
    await button(tab, 'Change').click();
    await tab.getByLabel(/^Definition/).fill('Advice on shares and bonds.');
    await button(tab, 'Add a blocked topic').click();
    await tab
      .getByLabel(/^Topic/)
      .last()
      .fill('Weather');
    await tab.getByLabel('Tier').selectOption('standard');
    await tab.getByLabel('Region').fill('us-west-2');
    await dialogButton(tab, 'Save').click();
    await tab.getByRole('dialog').waitFor({ state: 'detached' });
    expect(await read('/guardrails/watching')).toMatchObject({
      blocked_topics: [{ ...HIDDEN.blocked_topics[0], definition: 'Advice on shares and bonds.' }, 'Weather'],
      tier: 'standard',
      region: 'us-west-2',
    });
  });

  test('a guardrail is made, tried and deleted, by keyboard', async () => {
    const { keyboard } = tab;
    await visit(tab, 'guardrails');
    await button(tab, 'New guardrail').press('Enter');
    await tab.locator('[role=dialog] input:focus').waitFor();
    await keyboard.type('codes');
    await button(tab, 'Add a rule').press('Enter');
    await tab.locator('fieldset input:focus').waitFor();
    await keyboard.type('CODE');
    for (const typed of ['', 'Mask', 'bluebird']) await keyboard.press('Tab').then(() => keyboard.type(typed));
    await keyboard.press('Control+Enter');
    await tab.getByRole('textbox', { name: 'Text' }).fill('Bluebird is late');
    await keyboard.press('Control+Enter');
    await main().getByText('{CODE} is late').waitFor();
    await button(tab, 'Delete').press('Enter');
    await tab.getByLabel('Type codes to confirm').fill('codes');
    await keyboard.press('Enter');
    await button(tab, 'New guardrail').waitFor();
    expect((await gw.admin('GET', '/guardrails/codes')).status).toBe(404);
  });

  test('a reply can be left, and a list that cannot be read says so', async () => {
    const { promise: until, resolve: release } = Promise.withResolvers<void>();
    gw.simulator.script({ stall: { until } });
    await visit(tab, 'playground');
    await begin('Take your time');
    await button(tab, 'Stop waiting').press('Enter');
    await lastCall().getByText('the team pays').waitFor();
    release();
    await tab.keyboard.type('Still here');
    expect(await tab.getByLabel(/^Message/).inputValue()).toBe('Still here');

    await tab.route('**/models?*', (route) =>
      route.fulfill({ status: 503, json: { error: { message: 'It is down.' } } }),
    );
    for (const place of ['prompts?write=new', 'playground']) {
      await visit(tab, place);
      await main().getByText('It is down.').waitFor();
    }
    await tab.unroute('**/models?*');
  });

  test('a team admin has their own team alone, and a developer none of these pages', async () => {
    const lead = await newTab(browser);
    await signIn(lead, `${gw.adminUrl}/console/`, 'lead', 'gatehouse-team-watched');
    expect(await lead.getByRole('link', { name: 'Guardrails' }).count()).toBe(0);
    for (const place of ['guardrails/watching', 'tools', 'bill']) {
      await visit(lead, place);
      await lead.getByText('Only an admin or a viewer can read it.').waitFor();
    }
    await visit(lead, 'prompts');
    await lead.getByText('No prompts yet').waitFor();
    for (const place of ['prompts?write=new', 'playground']) {
      await visit(lead, place);
      const teams = lead.getByRole('combobox', { name: 'Team', exact: true }).locator('option');
      await expect.poll(() => teams.allInnerTexts(), { timeout: 30_000 }).toEqual(['watched']);
    }
    await lead.getByLabel(/^Message/).fill('Hello');
    await button(lead, 'Send').click();
    await lead.getByText('You said: Hello').waitFor();

    const developer = await newTab(browser);
    await signIn(developer, `${gw.adminUrl}/console/#/playground`, 'developer', '');
    expect(await developer.locator('h1').innerText()).toBe('My usage');
    await Promise.all([lead, developer].map((each) => each.context().close()));
  });

  test('a viewer can change nothing, and nobody finds the conversation of whoever signed out', async () => {
    await tab.getByRole('banner').getByRole('button').last().click();
    await tab.getByRole('menuitem', { name: 'Sign out' }).click();
    await tab.getByLabel('Username').waitFor();
    await signIn(tab, `${gw.adminUrl}/console/`, 'reader', 'gatehouse-viewer');
    expect(await tab.evaluate('JSON.stringify(sessionStorage)')).not.toContain('Still here');
    for (const place of ['guardrails', 'guardrails/watching', 'prompts', 'prompts/greet', 'prompts/greet?write=1']) {
      await visit(tab, place);
      expect(await main().getByRole('button').allInnerTexts(), place).toEqual([]);
    }
  });
});
