import * as z from 'zod';
import { backendSchema, rulesSchema } from './backend.ts';
import { backendUrlSchema, namedItems, nameSchema, secretRefSchema } from './common.ts';
import { extProcHookSchema, httpsHookSchema } from './hook.ts';

export const RELAYED_METHODS = [
  'tools/list',
  'tools/call',
  'prompts/list',
  'prompts/get',
  'resources/list',
  'resources/templates/list',
  'resources/read',
  'completion/complete',
] as const;

const METHOD_PATTERNS = [...RELAYED_METHODS, 'tools/*', 'prompts/*', 'resources/*', '*/list', '*'] as const;

const choosingFields = {
  methods: z
    .partialRecord(z.enum(METHOD_PATTERNS), z.enum(['request', 'response', 'both', 'off']))
    .default({ 'tools/call': 'request' })
    .describe('The phase for each method. The most specific pattern wins'),
  targets: z.array(nameSchema).min(1).optional().describe('The targets whose calls it gets. Default: all'),
};

const processorSchema = z.discriminatedUnion('type', [
  httpsHookSchema.extend(choosingFields),
  extProcHookSchema.extend(choosingFields),
]);

const targetSchema = backendSchema.extend({
  url: backendUrlSchema.optional().describe("The server's endpoint, or with openapi the API's base"),
  transport: z.enum(['streamable-http', 'sse']).optional().describe('Default: streamable-http'),
  openapi: z
    .union([z.string().min(1), z.record(z.string(), z.unknown())], 'must be a URL, a file or the document itself')
    .optional()
    .describe('An OpenAPI 3 document, whose operations become tools: a URL, a file or the document itself'),
  command: z.string().min(1).optional().describe('A stdio server. It works only on a laptop'),
  args: z.array(z.string()).optional().describe('The arguments of command'),
  env: z
    .record(z.string(), z.union([z.string(), secretRefSchema]))
    .optional()
    .describe('The environment of command'),
  prefix: z
    .boolean()
    .default(true)
    .describe("Puts the target's name before its tools' names. One target may turn this off"),
  guardrail: nameSchema.optional().describe('Screens arguments and results, as well as the overall one'),
});

/** It starts the scheme of the target's resource URIs, so it starts with a letter. */
const targetNameSchema = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,31}$/, 'must be 1 to 32 letters, digits, "_" or "-", starting with a letter');

export const mcpSchema = z.strictObject({
  targets: namedItems(targetSchema, targetNameSchema).describe('The MCP servers and OpenAPI services behind /mcp'),
  allow: rulesSchema.describe("CEL rules for every target. A call needs one true rule, here or in its target's allow"),
  processors: z
    .array(processorSchema)
    .default([])
    .describe('Your own servers that can read, change or refuse tool calls'),
  guardrail: nameSchema.optional().describe('Screens the arguments and results of every target'),
  list_timeout_seconds: z.number().positive().max(120).default(10).describe('How long a list waits for a target'),
  allowed_origins: z.array(z.string().min(1)).default([]).describe("Origin headers to accept, beside the gateway's"),
});

export type McpTarget = z.output<typeof targetSchema>;
export type McpProcessor = z.output<typeof processorSchema>;

/** What stands before the target's resource URIs. A scheme has no underscore, and clients fold its case. */
export function uriPrefixOf(target: string): string {
  return `${target.toLowerCase().replaceAll('_', '-')}+`;
}
