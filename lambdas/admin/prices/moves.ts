import { isDeepStrictEqual } from 'node:util';
import { matchesAny } from '../../core/base/pattern.ts';
import type { Config } from '../../core/contracts/config/config.ts';
import { AUTO } from '../../core/planning/names.ts';
import { planIdeally } from '../../core/planning/usable-models.ts';
import type { Move, PricePreview } from '../replies/pricing.ts';
import { deploymentPrice, pricesIn } from './price-list.ts';

function firstChoice(config: Config, team: string, model: string): Move['to'] {
  const deployment = planIdeally(config, { team }, { model })?.steps[0]?.deployment;
  return deployment ? { deployment: deployment.key, processes_in: deployment.processesIn } : null;
}

/** A name goes to its cheapest permitted deployment, and `auto` weighs prices, so a price can move calls. */
function movesOf(before: Config, after: Config, models: string[]): Move[] {
  const names = [...models, ...Object.keys(after.routes), AUTO];
  const reached = Object.entries(after.teams).filter(([, team]) =>
    models.some((model) => matchesAny(team.allowed_models, model)),
  );
  // A thousand teams have a few policies between them, and each is planned once.
  const alike = Map.groupBy(reached, ([, team]) => JSON.stringify([team.allowed_models, team.allowed_regions]));
  const found = [...alike.values()].flatMap((group) => {
    const teams = group.map(([name]) => name);
    return names.flatMap((name) => {
      const [from = null, to = null] = [before, after].map((config) => firstChoice(config, String(teams[0]), name));
      return from?.deployment === to?.deployment ? [] : [{ name, teams, from, to }];
    });
  });
  return [...Map.groupBy(found, ({ from, to }) => `${from?.deployment} ${to?.deployment}`).values()].map((same) => ({
    names: [...new Set(same.map(({ name }) => name))],
    teams: [...new Set(same.flatMap(({ teams }) => teams))].sort(),
    from: same[0]?.from ?? null,
    to: same[0]?.to ?? null,
  }));
}

/** What differs for callers between two configurations that differ in a price. */
export function previewPrices(before: Config, after: Config): PricePreview {
  const earlier = pricesIn(before);
  const changed = [...pricesIn(after).values()].filter(
    ({ id, pricing, processesIn }) => processesIn && !isDeepStrictEqual(pricing, earlier.get(id)?.pricing),
  );
  const repriced = after.models.all.filter(
    ({ name, deployments }) => !isDeepStrictEqual(deployments, before.models.find(name)?.model.deployments),
  );
  return {
    prices: changed.map((price) => deploymentPrice(after, price)),
    moves: movesOf(
      before,
      after,
      repriced.map(({ name }) => name),
    ),
  };
}
