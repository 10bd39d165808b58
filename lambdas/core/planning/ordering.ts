import { hash } from 'node:crypto';
import type { RouteNode, Strategy } from '../contracts/config/route.ts';
import type { Load, PlanInput, Step } from '../contracts/plan.ts';

/** One target of a route, with the steps that it came to. */
export interface Branch {
  node: RouteNode;
  /** Unique within the plan, and the same from call to call. */
  id: string;
  steps: [Step, ...Step[]];
}

/** A number strictly between 0 and 1 that depends on nothing but the words. */
export function draw(...words: (string | number)[]): number {
  return (hash('sha256', words.join('\n'), 'buffer').readUIntBE(0, 6) + 0.5) / 2 ** 48;
}

export function loadScore({ health, latencySeconds }: Load): number {
  return health / (1 + latencySeconds);
}

function scored(branch: Branch, reason: string, score: number | undefined): Branch {
  const [first, ...rest] = branch.steps;
  return { ...branch, steps: [{ ...first, reason, score }, ...rest] };
}

/** Weighted rendezvous hashing: when a target drops out, only its own conversations move. */
function byWeight(branches: Branch[], key: string, reason: string): Branch[] {
  return branches
    .map((branch) => ({ branch, turn: -Math.log(draw(key, branch.id)) / (branch.node.weight ?? 1) }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ branch }) => scored(branch, reason, branch.node.weight ?? 1));
}

/** The two are drawn with replacement, so that a slow target still gets the few calls that can show it has recovered. */
function byTwoChoices({ seed, signals }: PlanInput, branches: Branch[]): Branch[] {
  const left = branches.map((branch) => ({ branch, score: loadScore(signals.load(branch.steps[0].deployment.key)) }));
  const order: Branch[] = [];
  while (left.length > 0) {
    const [a = 0, b = 0] = [1, 2].map((n) =>
      Math.floor(draw(seed, left[0]?.branch.id ?? '', left.length, n) * left.length),
    );
    for (const { branch, score } of left.splice((left[b]?.score ?? 0) > (left[a]?.score ?? 0) ? b : a, 1)) {
      order.push(scored(branch, 'the better of two drawn from its priority group', score));
    }
  }
  return order;
}

function byPriority(input: PlanInput, strategy: Strategy, branches: Branch[]): Branch[] {
  const ranked = branches.filter(({ node }) => node.priority !== undefined);
  const groups = [...Map.groupBy(ranked, ({ node }) => node.priority ?? 0)].sort(([a], [b]) => a - b);
  const conversation = strategy.sticky ? input.conversation : undefined;
  return [
    ...groups.flatMap(([, group]) => {
      if (group.length === 1) return group;
      return conversation === undefined
        ? byTwoChoices(input, group)
        : byWeight(group, conversation, 'sticky within its priority group');
    }),
    ...branches.filter(({ node }) => node.priority === undefined),
  ];
}

function byEvalScore({ promptScores = {} }: PlanInput, branches: Branch[]): Branch[] {
  const scoreOf = ({ steps: [{ model }] }: Branch): number | undefined =>
    Object.hasOwn(promptScores, model.name) ? promptScores[model.name] : undefined;
  return branches
    .toSorted((a, b) => (scoreOf(b) ?? -1) - (scoreOf(a) ?? -1))
    .map((branch) =>
      scored(
        branch,
        scoreOf(branch) === undefined ? 'has no eval score' : "by the prompt's eval score",
        scoreOf(branch),
      ),
    );
}

export function orderBranches(input: PlanInput, strategy: Strategy, branches: Branch[]): Branch[] {
  switch (strategy.mode) {
    case 'fallback':
      return byPriority(input, strategy, branches);
    case 'loadbalance':
      return strategy.sticky === false || input.conversation === undefined
        ? byWeight(branches, input.seed, 'drawn by weight')
        : byWeight(branches, input.conversation, 'drawn by weight, once for the conversation');
    case 'eval_score':
      return byEvalScore(input, branches);
    case 'single':
    case 'conditional':
    case 'auto':
      return branches;
  }
}
