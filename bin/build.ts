// Writes dist/, which is what the package ships. npm runs this before it packs, and when it installs from git.
// Libraries are bundled, so that an install brings only what package.json lists for users.
import { execSync } from 'node:child_process';
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { buildConsole } from '../console/build.ts';
import { BUILD, compileFunction, REQUIRE_SHIM } from '../lib/support/compile.ts';
import manifest from '../package.json' with { type: 'json' };

const prebuilt: Plugin = {
  name: 'prebuilt',
  setup({ onResolve, onLoad }) {
    const replaced = [resolve('console/build.ts'), resolve('lib/support/compile.ts')];
    onResolve({ filter: /\/(build|compile)\.ts$/ }, ({ path, resolveDir }) =>
      replaced.includes(resolve(resolveDir, path)) ? { path: resolve('bin/prebuilt.ts') } : undefined,
    );
    // esbuild follows only a plain `require`.
    onLoad({ filter: /older-node\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace('createRequire(import.meta.url)', 'require'),
    }));
  },
};

const PROGRAM = {
  ...BUILD,
  outdir: 'dist',
  outbase: '.',
  write: true,
  format: 'esm',
  banner: { js: REQUIRE_SHIM },
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies }),
  plugins: [prebuilt],
} satisfies BuildOptions;

function keep(name: string, files: Record<string, string>): void {
  const path = `dist/built/${name}.json.gz`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, gzipSync(JSON.stringify(files)));
}

/** The licence of each library that the source needs, and of those that they need in turn. */
function licences(): string {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const sources = globSync('{bin,cli,console,lambdas,lib,local}/**/*.{ts,tsx}').map((file) =>
    readFileSync(file, 'utf8'),
  );
  const names = new Set(sources.join().match(/(?<=(?:from |import\(|url\)\()')(@[\w.-]+\/)?\w[\w.-]*/g));
  for (const name of names) for (const needed in packages[`node_modules/${name}`]?.dependencies) names.add(needed);
  return globSync([...names].map((name) => `node_modules/${name}/{LICEN[CS]E,licen[cs]e,NOTICE}*`))
    .toSorted()
    .map((file) => `${file.replace('node_modules/', '')}\n\n${readFileSync(file, 'utf8')}`)
    .join('\n\n');
}

rmSync('dist', { recursive: true, force: true });
execSync('tsc -p tsconfig.build.json', { stdio: 'inherit' });
await build({ ...PROGRAM, entryPoints: ['bin/gatehouse.ts'], splitting: true, chunkNames: 'parts/[name]-[hash]' });
// In one piece each, so that what an older Node lacks is filled in before any other code runs.
await build({ ...PROGRAM, entryPoints: ['bin/app.ts', 'lib/index.ts'], target: 'node20' });
keep('console', buildConsole());
for (const entry of globSync('lambdas/*/*handler.ts')) keep(entry, compileFunction(entry));
writeFileSync('dist/LICENCES.txt', licences());
