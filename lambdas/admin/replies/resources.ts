import * as z from 'zod';
import type { Resource } from '../../core/contracts/config/config.ts';
import { RESOURCES, type ServedKind } from '../../core/contracts/config/resources.ts';
import { instant } from '../../core/contracts/usage-report.ts';

export const storedFields = z.object({
  id: z.string(),
  source: z.enum(['static', 'dynamodb']).describe('static is the catalog or gatehouse.yaml'),
  etag: z.string(),
  updated_at: instant.optional(),
  warnings: z.array(z.string()).optional(),
});
export type StoredFields = z.output<typeof storedFields>;

/** Prices have routes, and replies, of their own. */
export type ItemKind = Exclude<ServedKind, 'pricing'>;

export const noFacts = z.object({});

export const layerFacts = z.object({
  defined_in: z
    .enum(['file', 'catalog'])
    .optional()
    .describe('What it goes back to without an override. Absent for an item that only the API has'),
});

/** An item in a reply: its settings, where they come from, and the facts that its routes add. */
export type Shown<Kind extends ItemKind, Facts extends z.ZodObject | undefined = undefined> = Omit<
  Resource<Kind>,
  'id'
> &
  StoredFields &
  (Facts extends z.ZodObject ? z.output<Facts> : unknown);

export function itemReply(kind: ItemKind, facts: z.ZodObject): z.ZodType<StoredFields> {
  return z.object({ ...RESOURCES[kind].item.shape, ...facts.shape, ...storedFields.shape });
}
