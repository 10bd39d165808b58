import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { button, hasChromium, launch, newTab, settled, signIn, type Tab, visit } from './support/browser.ts';
import { startCompany } from './support/company.ts';

/** Where to leave a screenshot of every page, if anywhere. */
const FOLDER = process.env.GATEHOUSE_SCREENSHOTS;

const PAGES = [
  'overview',
  'budgets',
  'chargeback',
  'bill',
  'rise',
  'prices',
  'teams',
  'me',
  'people',
  'keys',
  'approvals?show=all',
  'alerts',
  'audit',
  'routing',
  'use-cases',
  'models',
  'models/claude-haiku-4-5',
  'tools',
  'guardrails',
  'guardrails/observe',
  'prompts',
  'prompts?write=new',
  'playground',
];
const DETAILS = ['budgets/search-monthly', 'teams/search', 'prices/bedrock%2Fus.amazon.nova-pro-v1%3A0'];
const DIALOGS = [
  ['teams', 'New team'],
  ['keys', 'Import CSV'],
  ['teams/search', 'New key'],
  ['budgets', 'New budget'],
  ['guardrails/mask-secrets', 'Change'],
  ['prompts/summary', 'Run eval'],
  ['playground', 'Show as code'],
  ['approvals', 'Approve'],
  ['routing', 'Copy cost-optimized'],
  ['use-cases', 'Change ranking'],
  ['models', 'New model'],
  ['audit', /^\w{3} \d/],
] as const;
const SCREENS = {
  desktop: { viewport: { width: 1280, height: 800 } },
  phone: { viewport: { width: 375, height: 740 } },
  dark: { viewport: { width: 1280, height: 800 }, colorScheme: 'dark' as const },
};

async function inspect(tab: Tab, name: string, fullPage = true): Promise<void> {
  await settled(tab);
  if (FOLDER) {
    await tab.screenshot({
      path: join(FOLDER, `${name.replace(/\W+/g, '-')}.png`),
      fullPage,
      animations: 'disabled',
      caret: 'initial',
    });
  }
  const { violations }: any = await tab.evaluate(
    "axe.run({ runOnly: ['wcag2a', 'wcag2aa', 'wcag21aa'], preload: false })",
  );
  const found = violations.map(({ id, nodes: [first] }: any) => `${id}: ${first.html} ${first.failureSummary}`);
  expect.soft(found, name).toEqual([]);
  expect.soft(await tab.evaluate('document.documentElement.scrollWidth - innerWidth'), `${name} overflows`).toBe(0);
}

async function tryOut(tab: Tab, place: string): Promise<void> {
  if (place === 'routing')
    await button(tab, 'Explain')
      .click()
      .then(() => tab.getByText('Tried in this order').waitFor());
  if (place !== 'playground') return;
  await tab.getByLabel('Message').fill('Summarise the incident report.');
  await tab.keyboard.press('Control+Enter');
  await tab.getByText(/Cost \$/).click();
}

describe.skipIf(!hasChromium).each(['empty', 'busy'])('the %s console', (state) => {
  let gw: any;
  let browser: any;
  beforeAll(async () => {
    [gw, browser] = await Promise.all([state === 'busy' ? startCompany() : startGateway(), launch()]);
  }, 600_000);
  afterAll(() => Promise.all([browser?.close(), gw?.close()]));

  test.each(Object.entries(SCREENS))(
    'passes axe and fits the screen: %s',
    async (screen, options) => {
      const tab = await newTab(browser, options);
      await signIn(tab, `${gw.adminUrl}/console/`, 'admin', 'gatehouse-admin');
      await tab.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
      if (screen === 'desktop') {
        expect(await tab.locator('nav').evaluate((menu: any) => menu.scrollHeight - menu.clientHeight)).toBe(0);
      }
      for (const place of [
        ...PAGES,
        ...DETAILS,
        ...(state === 'busy'
          ? ['budgets/search-users', 'guardrails/public', 'prompts/summary?against=1', 'prompts/summary?write=2']
          : []),
      ]) {
        await visit(tab, place);
        if (state === 'busy') await tryOut(tab, place);
        await inspect(tab, `${state} ${screen} ${place}`);
      }
      for (const [place, name] of state === 'busy' ? DIALOGS : []) {
        await visit(tab, place);
        await tab.getByRole('button', { name }).first().click();
        await inspect(tab, `${state} ${screen} dialog ${place}`, false);
        await tab.keyboard.press('Escape');
      }
      expect(tab.faults).toEqual([]);
      await tab.context().close();
    },
    600_000,
  );
});
