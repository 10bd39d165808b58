import type { Span } from './content/spans.ts';
import { viewOf } from './content/text-view.ts';
import type { Scannable } from './scan/scannable.ts';
import { blocks, type Finding, type NamedProfile, screensDefinitions } from './scan/verdict.ts';
import { allOf, type Screening } from './screening.ts';

interface OwnVerdict {
  /** If they do not block, they are those of all the texts that passed with this one. */
  findings: Finding[];
  spans: Span[];
}

/**
 * A verdict for each text. Bedrock does not say which text of a batch it blocked, so such a batch is halved until one
 * is left. What is found out is remembered, so that this is paid for once.
 */
export async function verdictsApart(
  screening: Screening,
  profile: NamedProfile,
  texts: Scannable[],
): Promise<OwnVerdict[]> {
  const { findings, spans } = await screening.verdictOf(profile, 'input', texts, true);
  if (!blocks(findings) || texts.length === 1) return spans.map((own) => ({ findings, spans: own }));
  const half = Math.ceil(texts.length / 2);
  const first = await verdictsApart(screening, profile, texts.slice(0, half));
  return [...first, ...(await verdictsApart(screening, profile, texts.slice(half)))];
}

/** Each text's masks, or undefined if it is blocked. */
async function siftWith(
  screening: Screening,
  profile: NamedProfile,
  texts: Scannable[],
): Promise<(Span[] | undefined)[]> {
  const verdicts = await verdictsApart(screening, profile, texts);
  for (const findings of new Set(verdicts.map((verdict) => verdict.findings))) screening.noteListed(profile, findings);
  if (profile.mode !== 'enforce') return texts.map(() => []);
  return verdicts.map(({ findings, spans }) => (blocks(findings) ? undefined : spans));
}

/** They are scanned as a model's input, which they will be, and which is all that Bedrock checks for prompt attacks. */
export async function siftDefinitions(
  screening: Screening,
  profiles: NamedProfile[],
  definitions: string[],
): Promise<(string | undefined)[]> {
  const scanning = profiles.filter(screensDefinitions);
  if (scanning.length === 0 || definitions.length === 0) return definitions;
  const views = definitions.map((text) => viewOf(text));
  const verdicts = await allOf(scanning.map((profile) => siftWith(screening, profile, views)));
  return views.map((view, index) => {
    const found = verdicts.map((spans) => spans[index]);
    return found.every((spans) => spans !== undefined) ? view.mask(found.flat()) : undefined;
  });
}
