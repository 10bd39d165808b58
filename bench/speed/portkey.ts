import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Child, startChild } from './children.ts';

const PACKAGE = '@portkey-ai/gateway';

/** With the HTTP server that it installs by default, Portkey answers every stream with a 500 on Node 24. */
const STREAMING_SERVER = { '@hono/node-server': '1.13.8' };

/** Portkey listens on every interface and forwards wherever it is told, so it is held to loopback before it loads. */
const LAUNCHER = `
import { Server, Socket } from 'node:net';
const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  if ([args[0]].flat()[0].host !== '127.0.0.1') throw new Error('The benchmark stays on loopback.');
  return connect.apply(this, args);
};
const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once('listening', () => process.send({ url: 'http://127.0.0.1:' + this.address().port }));
  return listen.call(this, 0, '127.0.0.1', ...args.filter((arg) => typeof arg === 'function'));
};
// It logs a stack trace for every stream that it translates.
console.error = () => undefined;
process.on('disconnect', () => process.exit());
await import('./node_modules/${PACKAGE}/build/start-server.js');
`;

export async function startPortkey(
  folder: string,
  stream: boolean,
): Promise<Child<{ url: string }> & { version: string }> {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ overrides: stream ? STREAMING_SERVER : {} }));
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', PACKAGE], {
    cwd: folder,
    stdio: 'ignore',
    timeout: 300_000,
  });
  writeFileSync(join(folder, 'launch.mjs'), LAUNCHER);
  const { version } = JSON.parse(readFileSync(join(folder, 'node_modules', PACKAGE, 'package.json'), 'utf8'));
  const options = { args: ['--headless'], variables: { NODE_ENV: 'production' } };
  return { ...(await startChild<{ url: string }>(join(folder, 'launch.mjs'), options)), version };
}
