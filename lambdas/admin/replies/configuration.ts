import * as z from 'zod';
import type { Config } from '../../core/contracts/config/config.ts';

export const layersReply = z.object({
  file: z.custom<Config['file']>().meta({ type: 'object', description: 'As /config.schema.json describes it' }),
  overrides: z
    .custom<Config['overrides']>()
    .meta({ type: 'object', description: 'By section and id: the value, and its revision' }),
});
export type Layers = z.output<typeof layersReply>;

export const configWarningsReply = z.object({ warnings: z.array(z.string()), hidden_edits: z.array(z.string()) });
export type ConfigWarnings = z.output<typeof configWarningsReply>;
