import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { terminalLog, terminalMetrics } from '../../local/terminal.ts';
import { ROOT } from '../support/process.ts';
import { blocksOf, firstMissing, fragmentOf, isRun, readPage } from './walk/blocks.ts';
import { follow, type Walk } from './walk/follow.ts';
import { createLaptop } from './walk/laptop.ts';
import { NOT_FOLLOWED, OPENINGS, wholePages } from './walk/pages.ts';

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });
const silenced = [vi.spyOn(terminalMetrics, 'call'), vi.spyOn(terminalLog, 'info')];
for (const spy of silenced) spy.mockImplementation(() => undefined);

const [hook, ...spare] = [0, 1, 2].map(() => createServer((_, response) => response.end()).listen(0, '127.0.0.1'));
await Promise.all([hook!, ...spare].map((server) => once(server, 'listening')));
const portOf = (server: any): number => server.address().port;
const WHOLE = wholePages({ ports: spare.map(portOf), hook: `http://127.0.0.1:${portOf(hook)}` });
for (const server of spare) server.close();

const shared = createLaptop();
afterAll(async () => {
  await shared.close();
  hook!.close();
  for (const spy of silenced) spy.mockRestore();
});

const walks: [page: string, markdown: string, walk: Walk][] = [
  ...Object.entries(WHOLE).map(([page, walk]): any => [page, readPage(page), walk]),
  ...OPENINGS.map((page): any => [page, readPage(page).split('\n## ')[0], {}]),
];

test.concurrent.for(walks)('%s does what it shows', async ([, markdown, walk], { expect }) => {
  const blocks = blocksOf(markdown);
  const showsAResult = blocks.some((block, index) => isRun(block) && blocks[index + 1]?.language === 'text');
  expect(showsAResult, 'a command, and what comes back').toBe(true);
  const laptop = createLaptop(walk.alone || blocks.some(fragmentOf) ? undefined : shared);
  await follow(blocks, walk, laptop, expect).finally(laptop.close);
});

test('every how-to is followed, or is listed with the reason why not', () => {
  const howTos = readdirSync(join(ROOT, 'docs/how-to')).filter((name) => name !== 'README.md');
  const listed = Object.keys({ ...WHOLE, ...NOT_FOLLOWED }).filter((page) => page.startsWith('docs/how-to/'));
  expect(listed.sort()).toEqual(howTos.map((name) => `docs/how-to/${name}`).sort());
});

test.each([
  ['a  1\nc …!', undefined],
  ['a 2', 'a 2'],
  ['b\na 1', 'a 1'],
])('of the lines %j, %j is the first that was not printed', (shown, missing) => {
  expect(firstMissing(shown, 'a 1\nb\nc and more!\n')).toBe(missing);
});
