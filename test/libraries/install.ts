import { hash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import cl100k from 'js-tiktoken/ranks/cl100k_base';
import { install, run } from '../agents/workbench.ts';

const FROM_NPM = [
  '@ai-sdk/amazon-bedrock',
  '@ai-sdk/anthropic',
  '@ai-sdk/openai',
  '@anthropic-ai/claude-code',
  '@aws-sdk/client-bedrock-runtime',
  '@langchain/aws',
  '@langchain/core',
  '@langchain/openai',
  '@modelcontextprotocol/sdk',
  '@openai/agents',
  '@opentelemetry/api',
  '@strands-agents/sdk',
  'ai',
  'zod',
];
const FROM_CONDA_FORGE = ['python=3.12', 'boto3', 'langchain-openai'];

/** Python's tiktoken downloads its vocabulary unless it finds this file, whose digest it checks. */
function cacheVocabulary(folder: string) {
  const [, , ...tokens] = cl100k.bpe_ranks.trim().split(' ');
  const name = hash('sha1', 'https://openaipublic.blob.core.windows.net/encodings/cl100k_base.tiktoken');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), tokens.map((token, id) => `${token} ${id}\n`).join(''));
}

/** Installs what the folder does not have yet, and puts the programs beside it. */
export async function installLibraries(folder: string) {
  mkdirSync(folder, { recursive: true });
  const python = ['create', '--yes', '--prefix', join(folder, 'python'), '--channel', 'conda-forge'];
  await Promise.all([
    // Strands and the Agents SDK want different versions of `openai`, which only one of them uses here.
    existsSync(join(folder, 'node_modules')) ||
      install(folder, FROM_NPM, ['--legacy-peer-deps']).then((versions) => console.log(versions.join('\n'))),
    existsSync(join(folder, 'python')) || run('micromamba', [...python, ...FROM_CONDA_FORGE], {}, 800_000),
  ]);
  cacheVocabulary(join(folder, 'tiktoken'));
  cpSync(join(import.meta.dirname, 'programs'), folder, { recursive: true });
}
