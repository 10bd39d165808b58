import type { Passage, Visit } from '../contracts/lens.ts';
import { FREE_QUOTE } from '../contracts/quote.ts';
import { plainLens } from '../guardrails/content/lenses.ts';
import type { DeferredScan } from '../guardrails/deferred-scan.ts';
import type { Operation, Planned } from '../pipeline/operation.ts';
import { unchanged } from '../pipeline/operation.ts';

type Texts = Pick<DeferredScan, 'input' | 'output' | 'hasUnscannable' | 'grounding'>;

export interface ScanResult {
  input: Passage[];
  output: Passage[];
  /** A profile gave no verdict. */
  hasFailed: boolean;
}

function mapPassages(passages: Passage[], visit: Visit): Passage[] {
  return passages.map(({ text, kind }) => ({ text: visit(text, kind), kind }));
}

/** Takes text past guardrails with no model: a finished call's, in the mode `async`, or a trial's. It costs only their fees. */
export const scanOperation: Operation<Texts, Planned<Texts>, ScanResult> = {
  prepare: unchanged,
  plan: async (_call, request) => ({ request }),
  quotes: () => [FREE_QUOTE],
  process: unchanged,
  texts: {
    input: {
      ...plainLens<Texts>((scan, visit) => ({ ...scan, input: mapPassages(scan.input, visit) })),
      hasUnscannable: (scan) => scan.hasUnscannable ?? false,
    },
    output: (_result, { grounding }) => ({
      form: 'whole',
      lens: plainLens((result, visit) => ({ ...result, output: mapPassages(result.output, visit) })),
      grounding,
    }),
  },
  send: async (_call, _admitted, { request, screener }) => ({
    reply: { input: request.input, output: request.output, hasFailed: false },
    passed: (result) => ({ ...result, hasFailed: screener.hasFailed }),
  }),
};
