import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { environment, ROOT } from '../../support/process.ts';

const STAY_ON_LOOPBACK = `import { refuseOutside } from '${join(ROOT, 'test/support/refuse-outside.ts')}'; refuseOutside();`;

/** The real one would spend a second finding the same file. */
const NPX = `#!/bin/sh
[ "$1" = gatehouse ] || { echo "Mark this block as not run: npx $1" >&2; exit 1; }
shift
exec node "${join(ROOT, 'bin/launch.js')}" "$@"
`;

/** A shell in `folder`, which is also its home. What one script exports, the next one has. */
export function openTerminal(folder: string) {
  const bin = join(folder, '.local/bin');
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'npx'), NPX, { mode: 0o755 });
  writeFileSync(join(folder, '.loopback.mjs'), STAY_ON_LOOPBACK);
  writeFileSync(join(folder, '.exported'), '');
  // As on a terminal, where no meter is drawn through the reply.
  writeFileSync(join(folder, '.curlrc'), 'no-progress-meter');
  const env = environment({
    PATH: [bin, dirname(process.execPath), process.env.PATH].join(':'),
    HOME: folder,
    GATEHOUSE_HOME: join(folder, '.sessions'),
    NODE_OPTIONS: `--import=${join(folder, '.loopback.mjs')}`,
  });
  const groups: number[] = [];
  return {
    start(script: string) {
      const outside = /curl .*https?:\/\/(?!127\.0\.0\.1:)\S+/.exec(script);
      if (outside) throw new Error(`Tests stay on loopback: ${outside[0]}`);
      // A file, since a server that is left in the background would keep a pipe open.
      const log = join(folder, `.output-${groups.length}`);
      const output = openSync(log, 'w');
      const whole = `. ~/.exported; set -eo pipefail\n${script}\nexport -p > ~/.exported`;
      const child = spawn('bash', ['-c', whole], {
        cwd: folder,
        env,
        stdio: ['ignore', output, output],
        detached: true,
      });
      closeSync(output);
      groups.push(child.pid!);
      return { exited: once(child, 'exit').then(([code]) => code as number), printed: () => readFileSync(log, 'utf8') };
    },
    close() {
      for (const group of groups) {
        try {
          process.kill(-group);
        } catch {
          // Nothing of it was left running.
        }
      }
    },
  };
}
