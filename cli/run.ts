import type { Command } from 'commander';
import { messageOf } from '../lambdas/core/base/errors.ts';

/** An install can leave out what only a laptop needs, or what only a deploy needs. */
function explain(error: unknown): string {
  const missing = /^Cannot find package '([^']+)'/.exec(messageOf(error))?.[1];
  if (!missing) return messageOf(error);
  return `This command needs ${missing}, which this install left out. Run "npm install --include=optional --include=peer".`;
}

export async function runProgram(program: Command): Promise<void> {
  // A reader such as `head` may close the pipe once it has seen enough.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    console.error(process.env.GATEHOUSE_DEBUG ? error : explain(error));
    process.exitCode = 1;
  }
}
