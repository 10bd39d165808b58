import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { reasoningInProps } from '../../lambdas/core/providers/self-hosted.ts';
import { LOAD_PAGES } from '../../lambdas/jobs/pool/load-pages.ts';

/** From a real llama-server with two slots, while it had three requests. */
const recorded = (name: string) => readFileSync(new URL(`../fixtures/llama-server/${name}`, import.meta.url), 'utf8');
const read = (kind: keyof typeof LOAD_PAGES, path: string, text: string) =>
  LOAD_PAGES[kind].find(([own]) => own === path)![1](text);

it("reads a real llama-server's pages, and does not take them for vLLM's", () => {
  expect(read('llama-server', '/metrics', recorded('metrics.txt'))).toEqual({ running: 2, waiting: 1 });
  expect(read('llama-server', '/slots', recorded('slots.json'))).toEqual({ running: 2, slots: 2 });
  expect(read('vllm', '/metrics', recorded('metrics.txt'))).toBeUndefined();
});

it.each<[string, string[], object | undefined]>([
  [
    'two engines, and a gauge with a longer name',
    [
      '# HELP vllm:num_requests_running 9',
      'vllm:num_requests_running{engine="0",model_name="a \\"} 7"} 3.0',
      'vllm:num_requests_running{engine="1",model_name="m"} 1e+01 1700000000',
      'vllm:num_requests_waiting{engine="0"} 2.0',
      'vllm:num_requests_waiting_by_reason{reason="capacity"} 2.0',
      'vllm:kv_cache_usage_perc{engine="0"} 0.25',
      'vllm:kv_cache_usage_perc{engine="1"} 0.75',
    ],
    { running: 13, waiting: 2, cacheUse: 0.5 },
  ],
  [
    'the older name',
    ['vllm:num_requests_running 1', 'vllm:gpu_cache_usage_perc 0.1'],
    { running: 1, waiting: 0, cacheUse: 0.1 },
  ],
  [
    'a value that is no number',
    ['vllm:num_requests_running 0', 'vllm:kv_cache_usage_perc NaN'],
    { running: 0, waiting: 0 },
  ],
  ["a proxy's page", ['<html>Sign in</html>'], undefined],
])("reads vLLM's metrics with %s", (_name, lines, load) => {
  expect(read('vllm', '/metrics', lines.join('\r\n'))).toEqual(load);
});

it('finds an effort, or no reasoning, in a chat template', () => {
  const effort = { form: 'effort', field: 'chat_template_kwargs.reasoning_effort' };
  expect(reasoningInProps({ chat_template: '{{ "Reasoning: " + reasoning_effort }}' })).toEqual(effort);
  expect(reasoningInProps({ chat_template: '{{ message.content }}' })).toBeUndefined();
});
