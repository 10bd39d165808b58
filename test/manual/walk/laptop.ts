import { copyFileSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { welcome } from '../../../cli/welcome.ts';
import { isJsonObject } from '../../../lambdas/core/base/json.ts';
import { loadConfigFile } from '../../../lambdas/core/wiring/config-file.ts';
import { type LocalGateway, serve } from '../../../local/serve.ts';
import { clientFor } from '../../support/client.ts';
import { approve } from '../../support/people.ts';
import { ROOT, temporaryFolder } from '../../support/process.ts';

const merged = (base: any, added: any): any =>
  isJsonObject(base) && isJsonObject(added)
    ? { ...base, ...Object.fromEntries(Object.entries(added).map(([key, value]) => [key, merged(base[key], value)])) }
    : added;

/** A folder with the example `gatehouse.yaml`, and what `npm start` runs there. It starts when it is first needed. */
export function createLaptop(shared?: { folder: string; gateway(): Promise<LocalGateway> }) {
  const folder = temporaryFolder();
  const [config, data] = [join(folder, 'gatehouse.yaml'), join(folder, '.gatehouse')];
  copyFileSync(join(ROOT, 'gatehouse.yaml'), config);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  if (shared) symlinkSync(join(shared.folder, '.gatehouse'), data);
  let running: Promise<LocalGateway> | undefined;

  function gateway(): Promise<LocalGateway> {
    if (shared) return shared.gateway();
    running ??= serve({ document: loadConfigFile(config), dataDir: data, port: 0, adminPort: 0, bedrock: false });
    return running;
  }

  async function stop() {
    await (await running)?.close();
    running = undefined;
  }

  return {
    folder,
    gateway,
    stop,
    add: (fragment: object) => writeFileSync(config, stringify(merged(parse(readFileSync(config, 'utf8')), fragment))),
    welcome: async () => welcome(await gateway(), { config: 'gatehouse.yaml', data: '.gatehouse', bedrock: false }),
    /** What a developer does in the browser during `gatehouse signin`. */
    async approveSignIn(code: string) {
      const { profile, runtime, standIns } = await gateway();
      const gw: any = { ...(await clientFor(profile)), platform: runtime.platform, standIns };
      await approve(gw, code, 'ada@example.com', ['engineers']);
    },
    async close() {
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Laptop = ReturnType<typeof createLaptop>;
