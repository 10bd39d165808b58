import * as z from 'zod';
import { ruleSchema } from '../../base/rules/rule.ts';

const fixedText = z.string().trim().min(1).max(20_000).optional();

/** What a team and a use case can each lay on their calls to models. Both apply. */
export const callRuleFields = {
  require: z.array(ruleSchema).max(50).optional().describe('CEL rules that every model call must meet'),
  system_prompt: z
    .strictObject({
      before: fixedText.describe("Goes before the caller's system prompt"),
      after: fixedText.describe('Goes after it'),
    })
    .optional()
    .describe("Fixed text around the caller's system prompt"),
};
