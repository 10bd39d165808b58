import { readFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startGateway, type TestGateway } from '../support/gateway.ts';
import { tryCall } from '../support/hello.ts';
import {
  button,
  dialogButton,
  hasChromium,
  launch,
  moveTo,
  newTab,
  settled,
  signIn,
  type Tab,
  visit,
} from './support/browser.ts';
import { startStage } from './support/stage.ts';

const MARKUP = '<img/src=x/onerror=alert(1)><b>bold</b>';

describe.skipIf(!hasChromium)('the console in Chromium, under a stage path', () => {
  let gw: TestGateway;
  let stage: Awaited<ReturnType<typeof startStage>>;
  let browser: Browser;
  let admin: Tab;
  let other: Tab;

  beforeAll(async () => {
    const teams = { search: { monthly_budget_usd: 0 }, ads: { description: MARKUP } };
    const budgets = { 'ads-users': { scope: 'user', team: 'ads', limit_usd: 5 } };
    [gw, browser] = await Promise.all([startGateway({ config: { teams, budgets } }), launch()]);
    stage = await startStage(gw);
    [admin, other] = [await newTab(browser), await newTab(browser)];
    await signIn(admin, `${stage.consoleUrl.slice(0, -1)}#/teams`, 'admin', 'gatehouse-admin');
  });
  afterEach(() => expect([...admin.faults, ...other.faults]).toEqual([]));
  afterAll(async () => {
    await browser?.close();
    await stage?.close();
    await gw?.close();
  });

  const read = async (path: string) => (await gw.admin('GET', path)).json();
  const text = (tab: Tab) => tab.locator('main').innerText();
  const secret = (label: string) => admin.getByRole('group', { name: label }).locator('pre').innerText();
  const closed = (tab: Tab) => tab.getByRole('dialog').waitFor({ state: 'detached' });

  async function tabTo(tab: Tab, name: string): Promise<void> {
    for (let presses = 0; presses < 30; presses++) {
      await tab.keyboard.press('Tab');
      if ((await tab.evaluate('document.activeElement.textContent')) === name) return;
    }
    throw new Error(`Tab does not reach "${name}".`);
  }

  test('sign-in returns to the page that was asked for, and leaves no code in the address', async () => {
    expect([admin.url(), await admin.title()]).toEqual([`${stage.consoleUrl}#/teams`, 'Teams · Gatehouse']);
  });

  test('a team is onboarded from the keyboard alone, and its secret is shown once and works', async () => {
    await tabTo(admin, 'New team');
    await admin.keyboard.press('Enter');
    await admin.locator('[role=dialog] input:focus').waitFor();
    await admin.keyboard.type('new maps\n');
    expect(await admin.getByRole('alert').innerText()).toContain('must be 1 to 64 letters');
    await admin.keyboard.press('ControlOrMeta+a');
    for (const entry of ['maps', '', '', '250']) {
      await admin.keyboard.type(entry);
      if (entry !== '250') await admin.keyboard.press('Tab');
    }
    await admin.keyboard.press('Enter');

    const credentials = { client_id: await secret('Client ID'), client_secret: await secret('Client secret') };
    await admin.keyboard.press('Escape');
    await admin.getByRole('group', { name: 'Client secret' }).getByRole('button').press('Enter');
    await button(admin, 'Copied').waitFor();
    expect(await admin.evaluate('navigator.clipboard.readText()')).toBe(credentials.client_secret);
    await tabTo(admin, 'I have saved it');
    await admin.keyboard.press('Enter');
    await closed(admin);
    await settled(admin);

    expect(await text(admin)).toContain('$0.00 of $250.00');
    const kept = (await admin.content()) + (await admin.evaluate('JSON.stringify([sessionStorage, localStorage])'));
    expect(kept).not.toContain(credentials.client_secret);
    expect(await tryCall(gw, { token: await gw.fetchToken(credentials) })).toBe('ok');
  });

  test("a team admin's request lifts a hard stop only after it is rejected, resubmitted and approved", async () => {
    await signIn(other, `${stage.consoleUrl}#/budgets`, MARKUP, 'gatehouse-team-search');
    await button(other, 'Change search-monthly').click();
    expect(await text(other)).not.toContain('ads-');
    await other.getByRole('textbox', { name: 'Limit' }).press('ControlOrMeta+a');
    await other.keyboard.type('9,000');
    await other.getByLabel('Reason').fill('A launch');
    await dialogButton(other, 'Submit').click();
    await other.getByText('Request sent.').waitFor();

    await visit(admin, 'approvals');
    await button(admin, 'Reject').click();
    expect(await text(admin)).toMatch(/\$0\.00 → \$9,000\.00.*A launch/s);
    expect(await text(admin)).toContain(`Asked by ${MARKUP}`);
    await admin.getByLabel('Reason').fill('Too much');
    await dialogButton(admin, 'Reject').click();
    await closed(admin);

    await visit(other, 'approvals');
    await other.getByText('Too much').waitFor();
    await button(other, 'Ask again').click();
    await other.getByRole('textbox', { name: 'Limit' }).fill('900');
    await dialogButton(other, 'Submit').click();
    await button(other, 'Withdraw').waitFor();
    expect([await button(other, 'Approve').count(), await tryCall(gw)]).toEqual([0, 'budget_exhausted']);

    await visit(admin, 'approvals?show=all');
    await button(admin, 'Approve').click();
    await dialogButton(admin, 'Approve').click();
    await closed(admin);
    expect([(await read('/budgets/search-monthly')).limit_usd, await tryCall(gw)]).toEqual([900, 'ok']);
  });

  test("markup in a description, a key's name or a user id shows as text, and the policy stops a script", async () => {
    await visit(admin, 'teams/ads');
    await button(admin, 'New key').click();
    await admin.getByRole('textbox', { name: 'Name' }).fill(MARKUP);
    await admin.getByRole('textbox', { name: 'User' }).fill(MARKUP);
    await dialogButton(admin, 'Create key').click();
    expect(await tryCall(gw, { token: await secret('API key') })).toBe('ok');
    await dialogButton(admin, 'I have saved it').click();
    await gw.idle();

    for (const place of ['teams/ads', 'budgets/ads-users', 'chargeback?group_by=user']) {
      await visit(admin, place);
      await admin.getByRole('cell', { name: MARKUP }).first().waitFor();
      expect(await admin.locator('main img').count(), place).toBe(0);
    }
    await admin.evaluate("document.body.append(Object.assign(document.createElement('script'), { text: 'alert(1)' }))");
    await expect
      .poll(() => admin.faults.splice(0), { timeout: 60_000 })
      .toEqual([expect.stringContaining("script-src 'self'")]);
  });

  test('a failed call is told as a timeline, and its search downloads for Excel', async () => {
    gw.simulator.script({ fail: 503 });
    const body = { model: 'nova-pro', messages: [{ role: 'user', content: 'Hello.' }] };
    await (
      await gw.post('/v1/chat/completions', body, { team: 'ads', headers: { 'x-gateway-end-user': MARKUP } })
    ).text();
    await gw.idle();
    await visit(admin, 'audit?error_code=provider_error');
    await admin.getByText('1 record, $0.00 in all').waitFor();
    const [file] = await Promise.all([admin.waitForEvent('download'), button(admin, 'Download Excel').click()]);
    expect(file.suggestedFilename()).toMatch(/^audit-.*-to-.*\.xlsx$/);
    expect(readFileSync(await file.path()).includes('xl/workbook.xml')).toBe(true);
    await admin.locator('tbody button').first().click();
    expect(await admin.getByRole('list', { name: 'Timeline' }).innerText()).toMatch(
      /nova-pro.*503.*The caller got 502/s,
    );
    const told = await admin.getByRole('dialog').innerText();
    expect([told.includes('Last tried'), told.includes('Served by'), told.includes(MARKUP)]).toEqual([
      true,
      false,
      true,
    ]);
    await admin.keyboard.press('Escape');
  });

  test("the chargeback download is the API's file", async () => {
    await visit(admin, 'chargeback?group_by=team');
    const [file] = await Promise.all([admin.waitForEvent('download'), button(admin, 'Download CSV').click()]);
    const direct = await gw.admin('GET', '/audit/chargeback?group_by=team&format=csv');
    expect(file.suggestedFilename()).toMatch(/^chargeback-.*\.csv$/);
    expect(readFileSync(await file.path())).toEqual(Buffer.from(await direct.arrayBuffer()));
  });

  test("an edit that meets someone else's loses neither", async () => {
    await visit(admin, 'teams/ads');
    await button(admin, 'Change').click();
    await admin.getByLabel('Requests a minute').fill('7');
    await gw.admin('PUT', '/teams/ads', { ...(await read('/teams/ads')), tier: 'premium' });
    await dialogButton(admin, 'Save').click();
    await admin.getByText('standard → premium').waitFor();
    expect((await read('/teams/ads')).limits).toBeUndefined();
    await dialogButton(admin, 'Save').click();
    await closed(admin);
    expect(await read('/teams/ads')).toMatchObject({ tier: 'premium', limits: { rpm: 7 }, allowed_models: ['*'] });
    expect(await admin.evaluate('document.activeElement.textContent')).toBe('Change');
  });

  test('an expired token is renewed, and signing out ends the session', async () => {
    if (!other.url().startsWith(stage.consoleUrl))
      await signIn(other, stage.consoleUrl, 'lead', 'gatehouse-team-search');
    const KEY = 'gatehouse.session.v1';
    const session = JSON.parse(await other.evaluate<string>(`sessionStorage['${KEY}']`));
    const expired = JSON.stringify({ ...session, accessToken: 'expired', expiresAtMs: 0 });
    await other.evaluate(`sessionStorage['${KEY}'] = ${JSON.stringify(expired)}`);
    await visit(other, 'teams');
    await other.getByRole('link', { name: 'search' }).waitFor();

    await other.locator('header [aria-haspopup=menu]').click();
    await other.getByRole('menuitem', { name: 'Sign out' }).click();
    await other.getByLabel('Username').waitFor();
    const client_id = gw.platform.env.require('consoleClientId');
    const body = new URLSearchParams({ grant_type: 'refresh_token', client_id, refresh_token: session.refreshToken });
    expect((await fetch(gw.profile.token_url, { method: 'POST', body })).status).toBe(400);
  });

  test('every page shows that it is loading, then a failure, and recovers; a viewer is offered no change', async () => {
    await signIn(other, `${stage.consoleUrl}#/nowhere`, 'viewer', 'gatehouse-viewer');
    const links = await other
      .locator('nav a')
      .evaluateAll((all) => all.map((link) => link.getAttribute('href')!.slice(2)));
    expect(links).toEqual(expect.arrayContaining(['overview', 'audit', 'routing', 'use-cases', 'models', 'tools']));
    expect(links).not.toContain('playground');
    const json = { error: { code: 'store_unavailable', message: 'The store is down.' } };
    const retry = button(other, 'Try again');
    let outage: PromiseWithResolvers<void> | undefined;
    await other.route(/\/live\/(?!console)/, async (route) => {
      await (outage ? outage.promise.then(() => route.fulfill({ status: 503, json })) : route.continue()).catch(
        () => undefined,
      );
    });
    // The bill's page reads nothing until it is given files.
    for (const place of ['playground', ...links.filter((link) => link !== 'bill')]) {
      outage = Promise.withResolvers();
      await moveTo(other, place);
      await other.locator('main [aria-label=Loading]').first().waitFor();
      outage.resolve();
      await other.getByText('The store is down.').first().waitFor();
    }
    await visit(other, 'budgets');
    await retry.nth(1).waitFor();
    outage = undefined;
    await retry.first().click();
    await other.getByRole('link', { name: 'ads-users' }).waitFor();
    expect(await other.locator('main [aria-haspopup=dialog]').count()).toBe(0);
  });
});
