import { existsSync, globSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { ROOT } from '../support/process.ts';
import { blocksOf, fragmentOf, readPage as read } from './walk/blocks.ts';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const prose = (page: string) => read(page).replace(/```.*?```/gs, '');
const captures = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), (match) => match[1]!);

/** As GitHub names them. */
const anchorsOf = (page: string) =>
  captures(prose(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the links of %s lead to a file and a heading', (page) => {
  const broken = captures(prose(page), /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('an index links to every page', () => {
  const links = ['README.md', 'docs/README.md', 'docs/how-to/README.md'].flatMap((index) =>
    captures(read(index), /\]\(([^)#]+)/g).map((link) => join(dirname(index), link)),
  );
  expect(PAGES.slice(1).filter((page) => !links.includes(page))).toEqual([]);
});

test('the pages that the code names exist', () => {
  const sources = globSync(['{bin,cli,lambdas,lib,local}/**/*.ts', 'gatehouse.yaml'], { cwd: ROOT });
  const named = sources.flatMap((file) => captures(read(file), /\b(docs\/[\w/-]+\.md)/g));
  expect(named).toContain('docs/deploy.md');
  expect(named.filter((page) => !PAGES.includes(page))).toEqual([]);
});

const fragments = PAGES.flatMap((page) =>
  blocksOf(read(page))
    .flatMap((block) => fragmentOf(block) ?? [])
    .map((fragment, index) => ({ page, index, fragment })),
);

test.each(fragments)('example $index of $page is valid on top of gatehouse.yaml', ({ page, index, fragment }) => {
  const document = parse(read('gatehouse.yaml'));
  // An example may name what an earlier one on its page has defined.
  const earlier = fragments.filter((other) => other.page === page && other.index < index);
  for (const part of [...earlier.map((other) => other.fragment), fragment]) {
    for (const [key, value] of Object.entries<any>(part)) {
      document[key] = typeof value === 'object' ? { ...document[key], ...value } : value;
    }
  }
  for (const target of Object.values<any>(document.mcp?.targets ?? {})) {
    // The reader's own file.
    if (target.openapi) target.openapi = { openapi: '3.1.0', paths: {} };
  }
  expect(() => parseConfig(document)).not.toThrow();
});
