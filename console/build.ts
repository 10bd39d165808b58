import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build, buildSync, type OutputFile } from 'esbuild';

/** Text by file name. Each name but `gatehouse.cjs` has a hash of its content. */
type Files = Record<string, string>;

const HERE = fileURLToPath(new URL('.', import.meta.url));

const OPTIONS = {
  absWorkingDir: HERE,
  entryPoints: { main: './src/main.tsx', icon: './src/icon.svg' },
  entryNames: '[name]-[hash]',
  chunkNames: 'part-[hash]',
  // Their builds for browsers, which bring what they need of Node.
  alias: { 'csv-parse': 'csv-parse/browser/esm', 'csv-stringify/sync': 'csv-stringify/browser/esm/sync' },
  loader: { '.svg': 'copy' },
  outdir: 'built',
  write: false,
  bundle: true,
  splitting: true,
  minify: true,
  format: 'esm',
  jsx: 'automatic',
  target: ['chrome120', 'firefox121', 'safari17.4'],
  logLevel: 'silent',
} satisfies BuildOptions;

/** The developers' commands as one file with no dependencies. CommonJS, so that it runs under any name. */
const CLI_OPTIONS = {
  absWorkingDir: HERE,
  entryPoints: ['../cli/for-developers.ts'],
  outfile: 'built/gatehouse.cjs',
  write: false,
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  banner: { js: '#!/usr/bin/env node' },
  logLevel: 'silent',
} satisfies BuildOptions;

let files: Files | undefined;

function byName(results: { outputFiles: OutputFile[] }[]): Files {
  const outputFiles = results.flatMap((result) => result.outputFiles);
  return Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
}

/** The console's files, built once in a process. */
export function buildConsole(): Files {
  files ??= byName([buildSync(OPTIONS), buildSync(CLI_OPTIONS)]);
  return files;
}

/** The same, for a process that is serving calls meanwhile. */
export async function buildConsoleInBackground(): Promise<Files> {
  files ??= byName(await Promise.all([build(OPTIONS), build(CLI_OPTIONS)]));
  return files;
}
