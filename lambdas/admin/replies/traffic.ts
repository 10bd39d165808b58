import * as z from 'zod';
import { explanationReply } from './routing.ts';

const targetTraffic = z.object({
  depth: z.int().describe('0 for a target of the route itself, and one more for each group that it is in'),
  label: z.string(),
  state: z
    .enum(['serving', 'standby', 'skipped'])
    .describe('It gets calls now, only when another has failed, or none at all'),
  reason: z.string(),
  deployment: z.string().optional().describe('Where its calls go, when it is one model'),
  health: z.enum(['failing', 'untested', 'down']).optional().describe('Absent while nothing is known against it'),
});

export const trafficReply = z.object({
  id: z.string(),
  targets: z.array(targetTraffic).describe('In the order of the route. A group is followed by its own targets'),
});

export const previewReply = z.object({ targets: trafficReply.shape.targets, call: explanationReply });

export type RoutePreview = z.output<typeof previewReply>;
export type TargetTraffic = z.output<typeof targetTraffic>;
export type Traffic = z.output<typeof trafficReply>;
