import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { documentSchema } from '../../../lambdas/core/contracts/config/document.ts';
import { ROOT } from '../../support/process.ts';

export interface Block {
  language: string;
  text: string;
  /** The HTML comment on the line above it, which readers do not see. docs/contributing.md lists them. */
  note: string;
}

const FENCED = /^(?: *<!-- (.*) -->\n)?( *)```(\w*)\n([\s\S]*?)^\2```/gm;

export const readPage = (page: string) => readFileSync(join(ROOT, page), 'utf8');

export const blocksOf = (markdown: string): Block[] =>
  Array.from(markdown.matchAll(FENCED), ([, note = '', indent, language, text]) => ({
    note,
    language: language!,
    text: text!.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));

export const isRun = ({ language, note }: Block) => language === 'sh' && !/^not run: \S/.test(note);

/** The part of `gatehouse.yaml` that a block shows, if it shows one. */
export function fragmentOf({ language, text }: Block): Record<string, any> | undefined {
  const fragment = language === 'yaml' ? parse(text) : {};
  return Object.keys(fragment).some((key) => key in documentSchema.shape) ? fragment : undefined;
}

const squeezed = (text: string) => text.replace(/[ \t]+/g, ' ');

/** The first line shown that was not printed, in that order. In what is shown, `…` stands for any text. */
export function firstMissing(shown: string, printed: string): string | undefined {
  let rest = squeezed(printed);
  return shown.split('\n').find((line) => {
    const pieces = squeezed(line).trim().split('…');
    const found = new RegExp(pieces.map((piece) => RegExp.escape(piece)).join('.*?')).exec(rest);
    if (found) rest = rest.slice(found.index + found[0].length);
    return !found;
  });
}
