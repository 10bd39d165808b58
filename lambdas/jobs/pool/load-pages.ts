import { objectsOf, parseJson } from '../../core/base/json.ts';
import type { ServerLoad } from '../../core/health/pool/state.ts';

/** Each value of a gauge in Prometheus's text format. A label's value may hold any character, and a time may follow. */
function gauge(text: string, name: string): number[] {
  const lines = text.split('\n').filter((line) => line.startsWith(name) && /^[{ \t]/.test(line.slice(name.length)));
  return lines
    .map((line) => Number.parseFloat(line.slice(Math.max(name.length, line.lastIndexOf('}') + 1))))
    .filter((value) => Number.isFinite(value) && value >= 0);
}

/** A server with several engines has a line for each. */
function loadIn(text: string, running: string, waiting: string, caches: string[]): ServerLoad | undefined {
  const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
  const engines = gauge(text, running);
  if (engines.length === 0) return undefined;
  const used = caches.map((name) => gauge(text, name)).find((values) => values.length > 0);
  return { running: total(engines), waiting: total(gauge(text, waiting)), cacheUse: used && total(used) / used.length };
}

function slotsLoad(text: string): ServerLoad | undefined {
  const slots = objectsOf(parseJson(text));
  const running = slots.filter(({ is_processing, state }) => is_processing ?? state).length;
  return slots.length > 0 ? { running, slots: slots.length } : undefined;
}

type LoadPage = [path: string, read: (text: string) => ServerLoad | undefined];

/** The pages at a server's root that tell its load, in the order to try them. */
export const LOAD_PAGES: Record<'vllm' | 'llama-server', LoadPage[]> = {
  vllm: [
    [
      '/metrics',
      (text) =>
        loadIn(text, 'vllm:num_requests_running', 'vllm:num_requests_waiting', [
          'vllm:kv_cache_usage_perc',
          'vllm:gpu_cache_usage_perc',
        ]),
    ],
  ],
  'llama-server': [
    [
      '/metrics',
      (text) =>
        loadIn(text, 'llamacpp:requests_processing', 'llamacpp:requests_deferred', ['llamacpp:kv_cache_usage_ratio']),
    ],
    ['/slots', slotsLoad],
  ],
};
