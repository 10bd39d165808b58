import * as z from 'zod';
import { backendSchema } from './backend.ts';
import { backendUrlSchema } from './common.ts';

const RUNTIME_ARN = /^arn:aws[a-z-]*:bedrock-agentcore:[a-z\d-]+:\d{12}:runtime\/[\w-]+$/;

export const agentSchema = backendSchema.extend({
  protocol: z.enum(['a2a', 'http']).default('a2a').describe('What the agent speaks'),
  url: backendUrlSchema.optional().describe("The agent's base URL. A request can reach only paths under it"),
  runtime_arn: z
    .string()
    .regex(RUNTIME_ARN, 'must be the ARN of a Bedrock AgentCore runtime')
    .optional()
    .describe('A Bedrock AgentCore runtime, instead of url'),
  qualifier: z
    .string()
    .regex(/^\w+$/, "must be the name of one of the runtime's endpoints")
    .optional()
    .describe("Which of the runtime's endpoints is called"),
  isolate_tasks: z.boolean().default(true).describe('An A2A task or context is open only to whoever began it'),
});

export type Agent = z.output<typeof agentSchema>;
