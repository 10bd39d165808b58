// In the package, this stands in for the two modules that run esbuild, and reads what they made at packing.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';

/** Every file of the package's code is one folder below `dist`. */
function built(name: string): Record<string, string> {
  return JSON.parse(gunzipSync(readFileSync(new URL(`../built/${name}.json.gz`, import.meta.url))).toString());
}

export const compileFunction = built;
export const buildConsole = (): Record<string, string> => built('console');
export const buildConsoleInBackground = async (): Promise<Record<string, string>> => buildConsole();
