import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import JSZip from 'jszip';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { billOf, csvOf, sessionOf, teamSession, writeParquet } from '../finance/month.ts';
import { deliver, row } from '../stand-ins/support.ts';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { temporaryFolder } from '../support/process.ts';
import { button, dialogButton, hasChromium, launch, newTab, signIn, type Tab, visit } from './support/browser.ts';

describe.skipIf(!hasChromium)("the console's pages for finance", { timeout: 120_000 }, () => {
  const folder = temporaryFolder();
  let gw: TestGateway;
  let tab: Tab;
  let browser: Awaited<ReturnType<typeof launch>>;

  beforeAll(async () => {
    const config = {
      teams: { search: { tier: 'enterprise' }, tiny: { tier: 'enterprise', monthly_budget_usd: 0.2 } },
      budgets: { each: { scope: 'team', limit_usd: 500 } },
      routes: { sturdy: { retry: { attempts: 0 }, targets: [{ model: 'nova-lite' }, { model: 'nova-micro' }] } },
      pricing: { 'bedrock/amazon.nova-pro-v1:0': { input: 0.6, output: 3.2 } },
      alerts: { channels: { finance: { type: 'email', to: ['finance@example.com'] } } },
    };
    [gw, browser] = await Promise.all([startGateway({ config }), launch()]);
    tab = await newTab(browser);
    await tab.clock.install();
    await signIn(tab, `${gw.adminUrl}/console/`, 'admin', 'gatehouse-admin');
    await tab.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
  }, 180_000);
  afterEach(() => expect(tab.faults).toEqual([]));
  afterAll(async () => {
    await Promise.all([browser?.close(), gw?.close()]);
    rmSync(folder, { recursive: true });
  });

  const shown = (text: string | RegExp) => tab.getByText(text).first().waitFor();
  const get = async (path: string): Promise<any> => (await gw.admin('GET', path)).json();
  async function say(content: string, model: string, team = 'search', max_tokens = 2000) {
    const reply = await gw.post(
      '/v1/chat/completions',
      { model, max_tokens, messages: [{ role: 'user', content }] },
      { team },
    );
    await reply.text();
    await gw.idle();
    return reply.headers.get('x-request-id');
  }
  async function downloaded(name: string) {
    const [download] = await Promise.all([tab.waitForEvent('download'), button(tab, name).click()]);
    return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
  }
  async function fitsAndIsAccessible(name: string) {
    for (const width of [375, 1280]) {
      await tab.setViewportSize({ width, height: 800 });
      await expect.poll(() => tab.evaluate('document.documentElement.scrollWidth - innerWidth')).toBe(0);
      const screens = process.env.GATEHOUSE_SCREENSHOTS;
      if (screens)
        await tab.screenshot({
          path: join(screens, `${name}-${width}.png`),
          fullPage: true,
          caret: 'initial',
          animations: 'disabled',
        });
    }
    const { violations }: any = await tab.evaluate("axe.run({ runOnly: ['wcag2a', 'wcag2aa'], preload: false })");
    expect(violations.map(({ id, nodes }: any) => `${id}: ${nodes[0].html}`)).toEqual([]);
  }

  test('an open page of alerts shows a new one, with plain amounts, and a channel can be tested', async () => {
    await visit(tab, 'alerts');
    await shown('No alerts');
    for (let call = 0; call < 3; call++) await say('[[simulate words 2200]]', 'claude-opus-4-5', 'tiny', 2200);
    expect(JSON.stringify(await get('/alerts'))).toContain('has passed 80%');
    await tab.clock.fastForward(15_000);
    await shown(/has passed 80%: \$0\.\d\d of \$0\.20 is spent\./);
    await fitsAndIsAccessible('alerts');
    await button(tab, 'Test finance').click();
    await dialogButton(tab, 'Send a test').click();
    await shown('finance took the test alert.');
  });

  test('a statement whose rounded lines do not add up to its total says why', async () => {
    const at = { request_timestamp: '2025-02-03T10:00:00.000Z', model: 'nova-pro', user_id: '00123' };
    await deliver(
      gw.standIns,
      [...'abcde'].map((team) => row(`odd-${team}`, { ...at, team, cost_usd: 0.304 })),
    );
    await visit(tab, 'chargeback?month=2025-02');
    await shown('Total $1.52');
    await shown('Each line is rounded, so the 5 lines add up to $1.50.');
    await fitsAndIsAccessible('chargeback');
    await visit(tab, 'chargeback?month=2025-02&group_by=model');
    await tab.getByRole('cell', { name: '$1.52' }).waitFor();
    expect(await tab.getByText('is rounded').count()).toBe(0);
  });

  test('a search downloads in both formats', async () => {
    await visit(tab, 'audit?from=2025-02-01&to=2025-03-01');
    const [xlsx, csv] = [await downloaded('Download Excel'), await downloaded('Download CSV')];
    expect(xlsx.name).toBe('audit-2025-02-01-to-2025-02-28.xlsx');
    expect(await (await JSZip.loadAsync(xlsx.bytes)).file(/sheet1\.xml$/)[0]!.async('text')).toContain('>00123<');
    expect(parse(csv.bytes, { bom: true, columns: true })).toHaveLength(5);
  });

  test('a failed call is told as a timeline', async () => {
    await visit(tab, `audit?request_id=${await say('[[simulate fail 503]]', 'sturdy')}`);
    await tab.getByRole('button', { name: /^\w{3} \d/ }).click();
    expect(await tab.getByRole('list', { name: 'Timeline' }).innerText()).toMatch(
      /nova-lite.*nova-micro.*The caller got 50\d/s,
    );
    await fitsAndIsAccessible('timeline');
    await tab.keyboard.press('Escape');
  });

  test('a rise leads to its calls', async () => {
    await visit(tab, 'rise?to=2025-02-04');
    await tab.getByLabel('Since').fill('2025-01-28');
    await shown(/^Jan 28, 2025.* to Feb 4, 2025/);
    await fitsAndIsAccessible('rise');
    await tab.getByRole('link', { name: '00123' }).click();
    await shown('5 records, $1.52 in all');
  });

  test("an admin credits a budget and releases what is in doubt, and credits one team's counter", async () => {
    gw.simulator.script({ cut: { afterEvents: 3 } });
    const body = {
      model: 'claude-opus-4-5',
      max_tokens: 4000,
      stream: true,
      messages: [{ role: 'user', content: '[[simulate words 300]]' }],
    };
    await (await gw.post('/v1/chat/completions', body)).text();
    await say('[[simulate words 1500]]', 'claude-opus-4-5');
    const before = await get('/budgets/search-monthly');
    expect(before.in_doubt_usd).toBeGreaterThan(0.01);
    await visit(tab, 'budgets/search-monthly');
    await button(tab, 'Adjust').click();
    await tab.getByLabel('Credit').fill('0,02');
    await tab.getByLabel(/^Release the \$0\.\d\d in doubt/).check();
    await tab.getByLabel('Reason').fill('Outage of 3 March');
    await fitsAndIsAccessible('adjust');
    await tab.route('**/adjustments', (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await dialogButton(tab, 'Adjust').click();
    await shown(/The gateway did not answer/);
    await dialogButton(tab, 'Adjust').click();
    await shown(/^Credited \$0\.02\. Released \$0\.\d\d\.$/);
    expect(await get('/budgets/search-monthly')).toMatchObject({
      in_doubt_usd: 0,
      spent_usd: expect.closeTo(before.spent_usd - 0.02, 9),
    });
    await shown('Outage of 3 March');
    await fitsAndIsAccessible('adjusted');

    await visit(tab, 'budgets/each');
    await button(tab, 'Adjust tiny').click();
    await shown("No team's bill changes.");
    await tab.getByLabel('Credit').fill('0.05');
    await tab.getByLabel('Reason').fill('Demo day');
    await dialogButton(tab, 'Adjust').click();
    await shown('Credited $0.05.');
    expect((await get('/audit?kind=adjustment&team=tiny')).items).toMatchObject([{ cost_usd: 0 }]);
  });

  test('a viewer compares a month with the bill, in each format, and is told what is wrong with a file', async () => {
    const priced = { model: 'nova-pro', provider: 'bedrock', unit_prices: '{"input":0.6}' };
    await deliver(gw.standIns, [
      row('march', { ...priced, request_timestamp: '2025-03-09T10:00:00.000Z', prompt_tokens: 100e6, cost_usd: 60 }),
    ]);
    const bill = billOf([
      { day: '2025-03-09', principal: teamSession('search'), model: 'nova-pro', tokens: { input: 100e6 } },
      {
        day: '2025-03-17',
        principal: sessionOf('lab', 'notebook'),
        model: 'claude-sonnet-4-5',
        tokens: { input: 10e6 },
      },
    ]);
    const save = (name: string, content: string | Buffer) => {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    };
    await tab.evaluate('sessionStorage.clear()');
    await tab.context().clearCookies();
    await signIn(tab, `${gw.adminUrl}/console/?`, 'controller', 'gatehouse-viewer');
    await tab.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
    await visit(tab, 'bill');
    await fitsAndIsAccessible('no-bill');
    const compare = async (...files: string[]) => {
      await tab.locator('input[type=file]').setInputFiles(files);
      await button(tab, 'Compare').click();
    };
    for (const files of [
      [await writeParquet(join(folder, 'bill.parquet'), bill)],
      [
        save('1.csv.gz', gzipSync(csvOf(bill.slice(0, 1)))),
        save('2.csv', Buffer.from(`\uFEFFMärz\r\n${csvOf(bill.slice(1), ';')}`, 'utf16le')),
      ],
    ]) {
      await compare(save('cut.csv', csvOf(bill).slice(0, -30)));
      await shown(/^cut\.csv cannot be read as a bill: Quote Not Closed/);
      await compare(...files);
      expect(await tab.getByRole('table', { name: 'Cause' }).innerText()).toMatch(
        /Round the gateway: \S+lab\/notebook called claude-sonnet-4-5.*\$30\.00.*Wrong price: nova-pro input.*--input 0\.8.*\$20\.00\s*$/s,
      );
    }
    await fitsAndIsAccessible('bill');
    await tab.getByRole('link', { name: 'Open its prices' }).click();
    await tab.getByRole('heading', { name: 'Prices' }).waitFor();
    await tab.goBack();
    expect(parse((await downloaded('Download CSV')).bytes, { bom: true, columns: true })).toMatchObject([
      { day: '2025-03-09', team: 'search', gateway_usd: '60', billed_usd: '80' },
      { day: '2025-03-17', billed_usd: '30' },
    ]);
  });
});
