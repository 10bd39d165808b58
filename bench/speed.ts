import { availableParallelism, cpus } from 'node:os';
import { Argument, Command } from 'commander';
import { MEASURES } from './speed/measures.ts';
import { startRig } from './speed/rig.ts';

const names = new Command('npm run bench --')
  .addArgument(new Argument('[measures...]', 'default: all').choices(Object.keys(MEASURES)))
  .parse().args;

await using started = new AsyncDisposableStack();
const rig = await startRig(started);
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}\n`);
console.log('| Measure | Result |\n| --- | --- |');
for (const [name, measure] of Object.entries(MEASURES)) {
  if (names.length > 0 && !names.includes(name)) continue;
  for await (const [what, result] of measure(rig)) console.log(`| ${what} | ${result} |`);
}
