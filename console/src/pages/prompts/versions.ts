import type { Prompt, Version } from '../../../../lambdas/admin/replies/prompts.ts';
import { path } from '../../api/client.ts';

export const isRunning = ({ eval: run, dry_run }: Version): boolean =>
  run?.status === 'running' || dry_run?.status === 'running';

export const versionTarget = ({ prompt_id, version }: Pick<Version, 'prompt_id' | 'version'>): string =>
  path`/prompts/${prompt_id}/versions/${version}`;

/** What live calls see once this version is the one that is served. */
export function ifServed({ id, approved }: Prompt, version: Version): string {
  const added = version.variables.filter((name) => !approved?.variables.includes(name));
  const served = `Calls that name ${id} get version ${version.version} at once`;
  if (!approved) return `${served}.`;
  const needs = added.length > 0 ? ` Those that do not give it ${added.join(', ')} fail with 400.` : '';
  return `${served}, in place of version ${approved.version}.${needs}`;
}

/** What an eval that counts does when it passes. */
export function ifPassed(prompt: Prompt, version: Version): string {
  if (prompt.approved_version === version.version) return 'It stays live.';
  if (version.high_risk) return 'It is not served until an admin other than its author promotes it.';
  const isPromoted = version.approved_at === null && prompt.approved_versions.every((other) => other < version.version);
  return isPromoted ? `It goes live. ${ifServed(prompt, version)}` : 'It is not served until someone chooses it.';
}

export function ifFailed({ id, approved_version, approved_versions }: Prompt, { version }: Version): string {
  if (!approved_versions.includes(version)) return 'It is not served, and cannot be promoted.';
  if (version !== approved_version) {
    return 'It loses its approval: nobody can roll back to it, and use cases that need an approved prompt refuse it.';
  }
  const before = approved_versions.at(-2);
  return `It is withdrawn at once, and calls that name ${id} ${before ? `get version ${before}` : 'fail with 404'}.`;
}
