import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Stage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { compileFunction } from './compile.ts';

export const HANDLER = 'handler.handler';

export interface BundleOptions {
  /** Under `lambdas/`, without its extension. */
  readonly entry: string;
  /** Contents by path. They are put beside the entry. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
}

/** By entry point. Several functions, and every deployment in an app, share one build. */
const builds = new Map<string, Record<string, string>>();

function write(outdir: string, path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(join(outdir, path)), { recursive: true });
  writeFileSync(join(outdir, path), content);
}

export function buildBundle(entryPoint: string, outdir: string): void {
  const files = builds.get(entryPoint) ?? compileFunction(entryPoint);
  builds.set(entryPoint, files);
  for (const [path, text] of Object.entries(files)) write(outdir, path, text);
}

/** A function's code. */
export function bundle(scope: Construct, id: string, { entry, files = {} }: BundleOptions): Code {
  const outdir = resolve(Stage.of(scope)?.outdir ?? 'cdk.out', 'bundles', `${id}-${scope.node.addr}`);
  rmSync(outdir, { recursive: true, force: true });
  buildBundle(`lambdas/${entry}.ts`, outdir);
  for (const [path, content] of Object.entries(files)) write(outdir, path, content);
  return Code.fromAsset(outdir);
}
