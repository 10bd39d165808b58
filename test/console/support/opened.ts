import { expect } from 'vitest';
import { type GatewayOptions, startGateway } from '../../support/gateway.ts';
import { launch, newTab, signIn, type Tab, visit } from './browser.ts';

/** A gateway, and an admin who is signed in to its console. `close` fails if a page has had a fault. */
export async function openConsole(options: GatewayOptions) {
  const [gw, browser] = await Promise.all([startGateway(options), launch()]);
  const tabs: Tab[] = [];

  async function tabOf(username: string, groups: string, screen?: Parameters<typeof newTab>[1]): Promise<Tab> {
    const tab = await newTab(browser, screen);
    tabs.push(tab);
    await signIn(tab, `${gw.adminUrl}/console/`, username, groups);
    return tab;
  }

  async function close(): Promise<void> {
    await Promise.all([browser.close(), gw.close()]);
    expect(tabs.flatMap(({ faults }) => faults)).toEqual([]);
  }

  return { gw, browser, tab: await tabOf('admin', 'gatehouse-admin'), tabOf, close };
}

/** Opens one of each of a page's dialogs in turn, and gives its name. The caller closes it. */
export async function* dialogsOf(tab: Tab, place: string): AsyncGenerator<string> {
  await visit(tab, place);
  const opened = new Set<string>();
  for (const opener of await tab.locator('main button[aria-haspopup=dialog]:enabled:visible').all()) {
    const label = await opener.innerText();
    if (opened.has(label)) continue;
    opened.add(label);
    await opener.click();
    await tab.locator('[role=dialog]:not(:has([aria-label=Loading]))').waitFor();
    yield `${place}: ${label}`;
  }
}
