import type { Command } from 'commander';
import type { Price } from '../../lambdas/admin/replies/pricing.ts';
import { adminPath } from '../admin-client.ts';
import { withExamples } from '../admin-command.ts';
import { priceFields } from '../fields.ts';
import { resourceCommand } from '../resource-command.ts';

function itemPath(id: string): string {
  const [provider = '', ...model] = id.split('/');
  if (model.length === 0) throw new Error('Name a price as provider/id, as "gatehouse pricing list" does.');
  return adminPath`/pricing/${provider}/${model.join('/')}`;
}

export function pricingCommand(): Command {
  const pricing = resourceCommand<Price>({
    name: 'pricing',
    noun: 'price',
    description: 'See and override prices, in USD per million tokens',
    path: '/pricing',
    isFixedSet: true,
    itemPath,
    columns: ['id', 'input', 'output', 'cache_read', 'cache_write', 'source'],
    fields: priceFields(''),
  });
  return withExamples(pricing, 'pricing list', 'pricing set bedrock/amazon.nova-pro-v1:0 --input 0.7 --output 3');
}
