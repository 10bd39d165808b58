import { Argument, Command } from 'commander';
import type { ModelServer } from '../../local/simulator/model-server.ts';
import { parseNumber } from '../fields.ts';
import { printLine } from '../output.ts';
import { parsePort } from './serve.ts';

async function run(
  kind: ModelServer['kind'],
  models: string[],
  { port, busy }: { port: number; busy: number },
): Promise<void> {
  if (!Number.isInteger(busy) || busy < 0) throw new Error('--busy takes a whole number of requests.');
  const { startSimulator } = await import('../../local/simulator/index.ts');
  const { url } = await startSimulator({ port, keepRequests: 0, modelServer: { kind, models, others: busy } });
  printLine(`A simulated ${kind} serves ${models.join(', ')} at ${url}/v1`);
}

export function simulateCommand(): Command {
  return new Command('simulate')
    .description('Run a simulated self-hosted model server, to try a pool without a GPU')
    .addArgument(new Argument('<kind>', 'what it imitates').choices(['vllm', 'llama-server']))
    .argument('<models...>', 'the ids that it lists')
    .option('--port <port>', '0 picks a free one', parsePort, 8000)
    .option('--busy <n>', "other clients' requests that it reports; it runs 4 at once", parseNumber, 0)
    .addHelpText('after', '\nExamples:\n  gatehouse simulate vllm Qwen/Qwen3-32B --port 8001 --busy 3')
    .action(run);
}
