import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';

/** A process that the benchmark started, and talks to over its IPC channel. */
export interface Child<Ready> {
  /** Its first message. */
  ready: Ready;
  ask<Answer>(question: object): Promise<Answer>;
  stop(): Promise<void>;
}

/** The same clock in every process of the machine. */
export const nowMs = (): number => Number(process.hrtime.bigint()) / 1e6;

/**
 * As Lambda's bootstrap sets them: a tenth of the memory for the young generation, in two halves. Without them V8 sizes
 * its heap for this whole machine.
 */
export function lambdaHeapFlags(memoryMb: number): string[] {
  const youngMb = Math.floor(memoryMb / 10);
  return [`--max-semi-space-size=${Math.floor(youngMb / 2)}`, `--max-old-space-size=${memoryMb - youngMb}`];
}

async function nextMessage<Message>(child: ChildProcess): Promise<Message> {
  const ended = new AbortController();
  const abort = (): void => ended.abort(new Error(`${child.spawnargs.at(-1)} ended early.`));
  child.once('exit', abort);
  try {
    return (await once(child, 'message', { signal: ended.signal }))[0];
  } finally {
    child.off('exit', abort);
  }
}

/** It gets only the variables given, so no AWS setting of this machine can reach it. */
export async function startChild<Ready>(
  script: string,
  { args = [], variables = {}, nodeFlags = [] }: { args?: string[]; variables?: object; nodeFlags?: string[] } = {},
): Promise<Child<Ready>> {
  const env = { AWS_EC2_METADATA_DISABLED: 'true', ...variables };
  const child = fork(script, args, { env, execArgv: nodeFlags, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  return {
    ready: await nextMessage(child),
    ask(question) {
      child.send(question);
      return nextMessage(child);
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

/** The child's side. It ends when the benchmark lets go of it, or dies. */
export function serveParent<Question>(ready: object, answer: (question: Question) => object | Promise<object>): void {
  process.on('disconnect', () => process.exit());
  process.on('message', async (question) => process.send?.(await answer(question as Question)));
  process.send?.(ready);
}
