import * as z from 'zod';
import { PII_ENTITIES } from '../../../../catalog/guardrails.ts';
import { nameSchema, regionSchema } from './common.ts';
import { hookSchema } from './hook.ts';

const strength = z.enum(['NONE', 'LOW', 'MEDIUM', 'HIGH']);
const phrase = z.string().trim().min(1).max(100);
const threshold = z.number().min(0).max(0.99);

const topicName = z.string().regex(/^[\w !?.-]{1,100}$/, 'must be 1 to 100 letters, digits, spaces or "_-!?."');
const topicSchema = z.strictObject({
  name: topicName.describe("The topic's name"),
  definition: z.string().min(1).max(200).describe('What belongs to the topic'),
  examples: z.array(phrase).max(5).optional().describe('Phrases that belong to it'),
});

const ruleSchema = z
  .strictObject({
    name: nameSchema.describe('Reported in place of the matched text, and the placeholder of a mask'),
    words: z.array(phrase).min(1).max(10_000).optional().describe('Whole words or phrases, in any case'),
    pattern: z.string().min(1).max(1000).optional().describe('A regular expression in RE2 syntax'),
    action: z.enum(['block', 'mask']).default('block').describe('What a match does'),
  })
  .refine((rule) => (rule.words === undefined) !== (rule.pattern === undefined), 'needs either words or a pattern');

export const guardrailSchema = z.strictObject({
  description: z.string().max(500).optional().describe('A note for people'),
  mode: z
    .enum(['shadow', 'enforce', 'async'])
    .default('shadow')
    .describe('shadow only records what it finds, enforce blocks or masks it, and async records it after the call'),
  fail_open: z.boolean().default(false).describe('In enforce, let calls through while Bedrock Guardrails fails'),
  region: regionSchema.optional().describe("Where the Bedrock guardrail is. Default: the gateway's region"),
  tier: z
    .enum(['classic', 'standard'])
    .default('classic')
    .describe(
      "classic knows English, French and Spanish. standard knows more, and runs anywhere in the region's geography",
    ),

  guardrail_id: z
    .string()
    .regex(/^([a-z\d]+|arn:aws[a-z-]*:bedrock:[a-z\d-]+:\d{12}:guardrail\/[a-z\d]+)$/, 'must be an id or an ARN')
    .optional()
    .describe('An existing Bedrock guardrail, instead of policies'),
  guardrail_version: z
    .union([z.string().regex(/^([1-9]\d{0,7}|DRAFT)$/), z.int().positive()], 'must be a number or DRAFT')
    .optional()
    .describe('The version of guardrail_id: a number, or DRAFT'),

  content_filter_strength: strength
    .optional()
    .describe('How strictly hate, insults, sexual content, violence and misconduct are filtered'),
  prompt_attack_strength: strength.optional().describe('How strictly input is filtered for prompt attacks'),
  pii_action: z.enum(['NONE', 'BLOCK', 'ANONYMIZE']).optional().describe('What is done with personal data'),
  pii_entities: z.array(z.enum(PII_ENTITIES)).min(1).optional().describe('What pii_action applies to'),
  blocked_topics: z
    .array(z.union([topicName, topicSchema], 'must be a short name, or { name, definition, examples }'))
    .max(30)
    .default([])
    .describe('Topics to block, by name or with a definition'),
  blocked_words: z.array(phrase).max(10_000).default([]).describe('Words and phrases that Bedrock blocks'),
  block_profanity: z.boolean().default(false).describe("Turns on Bedrock's list of profanity"),
  grounding: z
    .union(
      [
        z.boolean(),
        z.strictObject({
          threshold: threshold.optional().describe('The least score for resting on the sources. Default: 0.75'),
          relevance: threshold.optional().describe('The least score for answering the question. Default: 0.75'),
        }),
      ],
      'must be true, false, or { threshold, relevance } with values from 0 to 0.99',
    )
    .default(false)
    .describe("Checks a reply against the call's system prompt, documents and tool results"),

  rules: z
    .array(ruleSchema)
    .max(200)
    .default([])
    .describe('Words and patterns that the gateway itself looks for, with no AWS call'),
  processors: z
    .array(hookSchema)
    .max(10)
    .default([])
    .describe("HTTPS hooks and servers of Envoy's ext_proc, called in order"),

  skip: z
    .array(z.enum(['input', 'output', 'system', 'tool_definitions', 'reasoning', 'labels']))
    .default([])
    .describe('What is left unscanned'),
  blocked_history: z
    .enum(['refuse', 'drop'])
    .default('refuse')
    .describe('What an earlier turn that is blocked does: refuse the call, or be left out of it'),
  refuse_unscannable: z.boolean().default(false).describe('Treat images and binary documents as violations'),
  max_units_per_call: z.int().min(1).max(1000).default(25).describe('Text units in one ApplyGuardrail call'),
  timeout_ms: z
    .int()
    .min(1)
    .max(60_000)
    .default(5000)
    .describe('The longest wait for one ApplyGuardrail call, or while Bedrock throttles them'),
  stream_window_chars: z.int().min(10).max(25_000).default(900).describe('How much of a stream is scanned at a time'),
  overlap_chars: z
    .int()
    .min(1)
    .max(5000)
    .default(200)
    .describe('How much is scanned twice where text is split, so that a match of this length is still found'),
});

export type GuardrailProfile = z.output<typeof guardrailSchema>;
export type LocalRule = GuardrailProfile['rules'][number];

/** A use case that has had too many violations. The gateway writes it, and an admin removes it. */
export const suspensionSchema = z.strictObject({
  suspended_at: z.iso.datetime(),
  violations: z.int().positive(),
  window_minutes: z.number().positive(),
});
