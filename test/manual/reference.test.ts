import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/process.ts';
import { commandReference } from './reference/commands.ts';
import { configurationReference } from './reference/configuration.ts';
import { errorReference } from './reference/errors.ts';

const BEGIN = '<!-- Generated. To write it again: npx vitest run test/manual/reference -u -->';
const END = '<!-- End of the generated part -->';

test.each([
  ['configuration-keys.md', configurationReference],
  ['commands.md', commandReference],
  ['errors.md', errorReference],
])('docs/%s says what the code does (-u writes it again)', async (page, generate) => {
  const file = join(ROOT, 'docs', page);
  const text = readFileSync(file, 'utf8');
  const [before, after] = [text.split(BEGIN)[0], text.split(END)[1]];
  await expect(`${before}${BEGIN}\n\n${generate()}\n\n${END}${after}`).toMatchFileSnapshot(file);
});
