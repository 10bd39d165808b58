import { expect, it, onTestFinished } from 'vitest';
import { inParallel } from '../../lambdas/core/base/in-parallel.ts';
import { startStandIns } from '../../local/stand-ins/index.ts';
import { spawnGateway } from '../support/process.ts';
import { poolOf, startServer, turn } from './support.ts';

const CONVERSATIONS = 200;
const AT_ONCE = 12;

it('three processes keep 200 conversations on three servers, favour the idle one, and lose no call when one dies', async () => {
  const standIns = await startStandIns({ region: 'us-east-1', variables: {} });
  const servers = await Promise.all([0, 1, 2].map(() => startServer()));
  const config = {
    providers: { lab: poolOf(servers, { probe_seconds: 1 }) },
    models: { qwen: { provider: 'lab', id: 'qwen' } },
  };
  const variables = { AWS_ENDPOINT_URL_DYNAMODB: standIns.variables.AWS_ENDPOINT_URL_DYNAMODB };
  const gateways: Awaited<ReturnType<typeof spawnGateway>>[] = [];
  onTestFinished(async () => {
    await Promise.all(gateways.map((gateway) => gateway.close()));
    await Promise.all([...servers, standIns].map((one) => one.close()));
  });
  for (let n = 0; n < 3; n++) gateways.push(await spawnGateway({ config, variables }));

  /** A turn of each conversation, in another process than the round before. Gives the server that answered each. */
  async function round(number: number, prefix = 'old', count = CONVERSATIONS): Promise<number[]> {
    const names = Array.from({ length: count }, (_, n) => n);
    const places: number[] = [];
    await inParallel(names, AT_ONCE, async (n) => {
      const { status, at, text } = await turn(gateways[(n + number) % 3], servers, 'qwen', `${prefix}-${n}`, {
        stream: n % 2 === 0,
      });
      expect([status, text.includes('"error"')]).toEqual([200, false]);
      places[n] = at.at(-1)!;
      return true;
    });
    return places;
  }

  const homes = await round(0);
  for (const server of [0, 1, 2]) expect(homes.filter((home) => home === server).length).toBeGreaterThan(30);

  servers[0]!.is.others = servers[2]!.is.others = 100;
  const running = async () => {
    await round(0, 'old', 3);
    const { items } = await (await gateways[0]!.admin('GET', '/routing/status/pools')).json();
    return items.map((row: any) => row.running >= 100);
  };
  await expect.poll(running, { timeout: 60_000 }).toEqual([true, false, true]);
  // Longer than a process trusts its view of the pool.
  await new Promise((resolve) => setTimeout(resolve, 1100));
  expect(await round(1)).toEqual(homes);
  expect(await round(0, 'new', 30)).toEqual(Array(30).fill(1));

  // It dies with calls in flight. It is the first, so that `at` ends with the server that answered.
  const dying = servers[0]!.script({ stall: {}, times: Infinity });
  const [after] = await Promise.all([round(2), dying.reached(3).then(() => servers[0]!.close())]);
  expect(after).toEqual(homes.map((home) => (home === 0 ? 1 : home)));

  const { stdout } = await gateways[2]!.cli('explain', 'qwen', '--team', 'search', '-H', 'x-correlation-id: new-1');
  expect(stdout).toMatch(new RegExp(`${servers[1]!.endpoint} +ready .* s ago .*chosen: the conversation holds it`));
}, 300_000);
