import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, extname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Stage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { type BuildOptions, buildSync, type OutputFile } from 'esbuild';
import { once } from '../../lambdas/core/base/lazy.ts';
import { ON_DEMAND_PACKAGES } from '../../lambdas/core/base/rules/engines.ts';

export const HANDLER = 'handler.handler';

/** TypeScript in a checkout, JavaScript in the published package. */
const EXTENSION = extname(fileURLToPath(import.meta.url));
const PACKAGE_ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** CommonJS dependencies call `require`, which an ES module lacks. */
const REQUIRE_SHIM =
  "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);";

/** Importing `node:http` runs its getters, one of which loads all of undici. Taken as CommonJS, none runs unread. */
const LAZY_HTTP = "data:text/javascript,module.exports=process.getBuiltinModule('http')";

export interface BundleOptions {
  /** Under `lambdas/`, without its extension. */
  readonly entry: string;
  /** Contents by path. They are put beside the entry. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
}

/** By entry point. Several functions, and every deployment in an app, share one build. */
const builds = new Map<string, OutputFile[]>();

const BUILD = {
  absWorkingDir: PACKAGE_ROOT,
  outdir: '.',
  write: false,
  bundle: true,
  platform: 'node',
  target: 'node24',
  // Only the AWS SDK's ES modules can be tree-shaken.
  mainFields: ['module', 'main'],
  // Names are kept, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  logLevel: 'error',
} satisfies BuildOptions;

const onDemandPackages = once(() => {
  const entryPoints = ON_DEMAND_PACKAGES.map((name) => ({ in: name, out: `node_modules/${name}/index` }));
  return buildSync({ ...BUILD, entryPoints, format: 'cjs' }).outputFiles;
});

function compile(entryPoint: string): OutputFile[] {
  const { outputFiles } = buildSync({
    ...BUILD,
    entryPoints: { handler: resolve(PACKAGE_ROOT, entryPoint) },
    outExtension: { '.js': '.mjs' },
    // Chunks stay beside the entry, so that any of them finds `files` from its own URL.
    chunkNames: '[name]-[hash]',
    splitting: true,
    format: 'esm',
    banner: { js: REQUIRE_SHIM },
    alias: { http: LAZY_HTTP, 'node:http': LAZY_HTTP },
  });
  const loadsOnDemand = outputFiles.some(({ text }) => ON_DEMAND_PACKAGES.some((name) => text.includes(`"${name}"`)));
  return loadsOnDemand ? [...outputFiles, ...onDemandPackages()] : outputFiles;
}

function write(outdir: string, path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(join(outdir, path)), { recursive: true });
  writeFileSync(join(outdir, path), content);
}

/**
 * Writes `handler.mjs` into `outdir`. What the entry imports dynamically stays in files of its own, which a cold start
 * does not parse. A relative `entryPoint` is taken from the package's root.
 */
export function buildBundle(entryPoint: string, outdir: string): void {
  const files = builds.get(entryPoint) ?? compile(entryPoint);
  builds.set(entryPoint, files);
  for (const { path, contents } of files) write(outdir, relative(PACKAGE_ROOT, path), contents);
}

/** A function's code. */
export function bundle(scope: Construct, id: string, { entry, files = {} }: BundleOptions): Code {
  const outdir = resolve(Stage.of(scope)?.outdir ?? 'cdk.out', 'bundles', `${id}-${scope.node.addr}`);
  rmSync(outdir, { recursive: true, force: true });
  buildBundle(`lambdas/${entry}${EXTENSION}`, outdir);
  for (const [path, content] of Object.entries(files)) write(outdir, path, content);
  return Code.fromAsset(outdir);
}
