import { NO_USAGE, type Usage } from '../../../lambdas/core/contracts/reply.ts';

/* Only the shape is the gateway's. The sums below are the simulator's own, so that they can check the gateway's. */
export { NO_USAGE, type Usage };

export type StopReason =
  | 'end_turn'
  | 'tool_use'
  | 'max_tokens'
  | 'stop_sequence'
  | 'content_filtered'
  | 'guardrail_intervened'
  | 'malformed_model_output'
  | 'malformed_tool_use'
  | 'model_context_window_exceeded';

export interface ToolCall {
  /** Unique within the conversation. */
  id: string;
  name: string;
  namespace?: string;
  /** A string, for a tool that takes raw text. */
  input: unknown;
}

/** Texts are lists of the pieces that a stream sends. */
export interface Reply {
  id: string;
  reasoning?: { pieces: string[]; signature: string };
  text: string[];
  toolCalls: ToolCall[];
  stopReason: StopReason;
  stopSequence?: string;
  usage: Usage;
}

/** With `text` or `toolCalls`, this is the whole content, and no limit cuts it unless `obeysLimits`. Anything left out is worked out. */
export interface ScriptedReply {
  text?: string | string[];
  reasoning?: string | string[];
  toolCalls?: { name: string; input?: unknown; id?: string }[];
  obeysLimits?: boolean;
  stopReason?: StopReason;
  usage?: Partial<Usage>;
}

export const cacheWriteTokens = (usage: Usage): number => usage.cacheWrite5mTokens + usage.cacheWrite1hTokens;

export const promptTokens = (usage: Usage): number =>
  usage.inputTokens + usage.cacheReadTokens + cacheWriteTokens(usage);

export const argumentText = ({ input }: ToolCall): string =>
  typeof input === 'string' ? input : JSON.stringify(input);

/** Arguments break at places that mean nothing in JSON, as a model's do. */
export const argumentPieces = (call: ToolCall): string[] => argumentText(call).match(/.{1,9}/gsu) ?? [];
