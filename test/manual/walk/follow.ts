import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ExpectStatic } from 'vitest';
import { type Block, firstMissing, fragmentOf, isRun } from './blocks.ts';
import type { Laptop } from './laptop.ts';
import { openTerminal } from './terminal.ts';

export interface Walk {
  /** A script that brings about what the page takes for granted, such as a key that has leaked. */
  given?: string;
  /** The reader's own files. */
  files?: Record<string, string>;
  /** What the reader would type for each placeholder. A pattern finds it in what has been printed. */
  fill?: Record<string, string | RegExp>;
  /** It changes or counts what other pages would see, so it gets a gateway of its own. So does one that edits the file. */
  alone?: boolean;
}

const POLL_MS = 50;
const MAX_POLLS = 1200;

async function until(isDone: () => unknown) {
  for (let polls = 0; polls < MAX_POLLS && !isDone(); polls++) await sleep(POLL_MS);
}

/** Does what the page says, in order, and compares what comes back with what the page shows. */
export async function follow(blocks: Block[], walk: Walk, laptop: Laptop, expect: ExpectStatic) {
  const terminal = openTerminal(laptop.folder);
  let transcript = '';

  const filled = (text: string) =>
    Object.entries(walk.fill ?? {}).reduce(
      (sofar, [name, value]) =>
        sofar.replaceAll(name, typeof value === 'string' ? value : (value.exec(transcript)?.[1] ?? name)),
      text,
    );

  async function addressed(text: string) {
    if (!/:878[78]/.test(filled(text))) return filled(text);
    const { url, admin_url } = (await laptop.gateway()).profile;
    return filled(text).replaceAll('http://127.0.0.1:8787', url).replaceAll('http://127.0.0.1:8788', admin_url);
  }

  async function run(script: string, shown: string) {
    if (/^((npm ci && )?npm start|npx gatehouse serve)\n$/.test(script)) {
      await laptop.stop();
      return { code: 0, printed: await laptop.welcome() };
    }
    const startsAServer = script.endsWith('&\n');
    const needsGateway = !startsAServer && !/^npx gatehouse (check|import litellm .*)\n$/.test(script);
    if (needsGateway) await (await laptop.gateway()).idle();
    const { exited, printed } = terminal.start(await addressed(script));
    if (script.includes('gatehouse signin')) {
      const userCode = () => /user_code=(\S+)/.exec(printed())?.[1];
      await Promise.race([until(userCode), exited]);
      if (userCode()) await laptop.approveSignIn(userCode()!);
    }
    const code = await exited;
    if (startsAServer) await until(() => !firstMissing(filled(shown), printed()));
    transcript += printed();
    return { code, printed: printed() };
  }

  async function check({ text, note }: Block, next?: Block) {
    const shown = next?.language === 'text' ? next : { text: '', note: '' };
    let [code, printed] = [0, ''];
    // A reader is slow enough that the gateway has recorded one command's call before the next looks for it.
    for (const paragraph of text.split(/(?<=\n)\n/)) {
      const result = await run(paragraph, shown.text);
      code ||= result.code;
      printed += result.printed;
    }
    const report = `$ ${text}${printed}\n`;
    expect.soft(code, report).toBe(Number(/^exits (\d+)/.exec(note)?.[1] ?? 0));
    // A sample has a real company's figures, so only its first line is held to, and not that line's numbers.
    const wanted = shown.note === 'sample' ? shown.text.split('\n')[0]!.replace(/\d[\d.:-]*/g, '…') : shown.text;
    expect.soft(firstMissing(await addressed(wanted), printed), report).toBeUndefined();
  }

  try {
    for (const [name, text] of Object.entries(walk.files ?? {})) writeFileSync(join(laptop.folder, name), text);
    let { given } = walk;
    for (const [index, block] of blocks.entries()) {
      const file = /^file: (\S+)/.exec(block.note)?.[1];
      if (file) writeFileSync(join(laptop.folder, file), block.text);
      else if (fragmentOf(block) && !block.note.startsWith('not run')) {
        await laptop.stop();
        laptop.add(fragmentOf({ ...block, text: filled(block.text) })!);
      } else if (isRun(block)) {
        if (given) await check({ ...block, text: given, note: '' });
        given = undefined;
        await check(block, blocks[index + 1]);
      }
    }
  } finally {
    terminal.close();
  }
}
