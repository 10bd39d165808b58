import * as z from 'zod';

const names = z.array(z.string());

export const teamPreview = z.object({
  models: names.describe('Those that it could call'),
  lost: names.describe('Those that it can call now, and then could not'),
  outside_regions: names.describe('Those that it allows, but that have no deployment within its regions'),
  warnings: names,
});
export type TeamPreview = z.output<typeof teamPreview>;
