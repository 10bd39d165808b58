import type { Layers } from '../../lambdas/admin/replies/configuration.ts';
import { followsTeam, liveOverrides, overridden, resolveConfig } from '../../lambdas/core/config/resolve.ts';
import type { Override, ResourceKind } from '../../lambdas/core/contracts/config/config.ts';
import { type ConfigDocument, documentSchema } from '../../lambdas/core/contracts/config/document.ts';
import { RESOURCE_KINDS } from '../../lambdas/core/contracts/config/resources.ts';
import { type AdminClient, AdminError } from '../admin-client.ts';

export function settingsIn({ 'x-warnings': _warnings, ...settings }: ConfigDocument): ConfigDocument {
  return settings;
}

export async function readLayers(api: AdminClient): Promise<Layers> {
  const { file, overrides } = await api.call<Layers>('GET', '/config').catch((error: unknown) => {
    if (!(error instanceof AdminError && error.status === 404)) throw error;
    throw new Error(
      'This gateway is of an earlier release, which does not give its configuration. Deploy this one first.',
    );
  });
  // Parsed again, so that a default which this release has added does not look like a difference.
  return { file: documentSchema.safeParse(settingsIn(file)).data ?? settingsIn(file), overrides };
}

export function eachOverride(layers: Layers): { kind: ResourceKind; id: string; override: Override }[] {
  return RESOURCE_KINDS.flatMap((kind) =>
    liveOverrides(layers, kind).map(([id, override]) => ({ kind, id, override })),
  );
}

/** The one file that would say what the layers do together. */
export function flattened(layers: Layers): ConfigDocument {
  const document = structuredClone(layers.file);
  for (const { kind, id, override } of eachOverride(layers)) {
    Object.assign(document[kind], { [id]: overridden(layers.file[kind][id], override) });
  }
  const { budgets } = resolveConfig(layers.file, layers.overrides);
  for (const [id, budget] of Object.entries(budgets)) if (followsTeam(layers, id)) document.budgets[id] = budget;
  return document;
}
