import { App, CfnWaitConditionHandle, DefaultStackSynthesizer, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../lambdas/core/config/resolve.ts';
import { findGuardrail } from '../../lambdas/core/guardrails/scan/deployed.ts';
import { readEnvironment } from '../../lambdas/core/infra/environment.ts';
import { parseConfig } from '../../lambdas/core/wiring/config-file.ts';
import { Guardrails } from '../../lib/guardrails.ts';

const configOf = (fields: object) => resolveConfig(parseConfig({ version: 1, region: 'us-east-1', ...fields }));
const words = { blocked_words: ['turnip'] };
const hook = { name: 'check', url: 'https://hooks.example.com', secret: { env: 'KEY' } };

test.each([
  [{}, 'checks nothing'],
  [{ guardrail_id: 'abc' }, 'guardrail_version: is required'],
  [{ guardrail_id: 'abc', guardrail_version: 1, ...words }, 'not both'],
  [{ rules: [{ name: 'r', pattern: '(a)\\1' }] }, 'RE2 syntax'],
  [{ rules: [{ name: 'r' }] }, 'either words or a pattern'],
  [{ rules: [{ name: 'r', words: [' '] }] }, 'words[0]'],
  [{ processors: [{ ...hook, url: 'http://hooks.example.com' }] }, 'must be an https URL'],
  [{ processors: [{ ...hook, request_headers: ['Authorization'] }] }, "is the caller's credential"],
  [{ processors: [{ ...hook, response_body: 'none' }] }, 'response_body'],
  [{ processors: [{ type: 'ext_proc', url: 'https://dlp.example.com/check' }] }, 'with no path'],
  [{ processors: [{ type: 'ext_proc', url: 'grpc://dlp.example.com' }] }, 'must be an https URL'],
  [{ processors: [{ type: 'extproc', url: 'https://dlp.example.com' }] }, 'ext_proc'],
  [{ processors: [{ type: 'ext_proc', url: 'https://dlp.example.com', when: 'team == 1' }] }, 'not a valid CEL rule'],
  [{ mode: 'async', processors: [hook] }, 'enforce or shadow'],
  [{ mode: 'enforced', ...words }, 'Did you mean "enforce"'],
  [{ tier: 'standard', ...words }, 'applies only to the content'],
  [{ tier: 'standard', blocked_topics: ['Tax'], region: 'sa-east-1' }, 'none is known for sa-east-1'],
  [{ stream_window_chars: 100, ...words }, 'overlap_chars'],
])('the profile %j is refused', (profile, message) => {
  expect(() => configOf({ guardrails: { profile } })).toThrow(message);
});

test('a team needs its profiles to run in a region that it allows', () => {
  const team = { allowed_regions: ['eu-*'] };
  const withProfile = (profile: object) => () =>
    configOf({ guardrails: { profile }, teams: { a: { ...team, guardrail: 'profile' } } });
  expect(withProfile(words)).toThrow('runs in us-east-1, which the team "a" does not allow');
  expect(withProfile({ ...words, region: 'eu-west-1' })).not.toThrow();
  expect(withProfile({ rules: [{ name: 'r', words: ['turnip'] }] })).not.toThrow();
  expect(() => configOf({ teams: { a: team }, use_cases: { b: { team: 'a', guardrail: 'strict' } } })).toThrow(
    'use_cases.b.guardrail',
  );
  expect(() => configOf({ teams: { a: { guardrail: 'strickt' } } })).toThrow('Did you mean "strict"');
});

test.each([{ blocked_topics: ['Tax'] }, { guardrail_id: 'abc', guardrail_version: 1 }])(
  'the Standard tier of %j needs a team that allows the whole geography',
  (fields) => {
    const guardrails = { profile: { ...fields, tier: 'standard', region: 'eu-west-1' } };
    const allowing = (region: string) => () =>
      configOf({ guardrails, teams: { a: { allowed_regions: [region], guardrail: 'profile' } } });
    expect(allowing('eu-west-1')).toThrow(/runs in eu-central-1, .*eu-west-3, which the team "a" does not allow/);
    expect(allowing('eu-*')).not.toThrow();
  },
);

describe('the deployment', () => {
  function synthesise(fields: object) {
    const config = configOf(fields);
    const stack = new Stack(new App(), 'Service', { env: { account: '123456789012', region: 'us-east-1' } });
    const guardrails = new Guardrails(stack, 'Guardrails', { config });
    // A template needs at least one resource.
    new CfnWaitConditionHandle(stack, 'Placeholder');
    stack.exportValue(guardrails.environment.GATEHOUSE_GUARDRAILS, { name: 'Variable' });
    return { config, guardrails, template: Template.fromStack(stack) };
  }
  const idsOf = (profile: object, type: string) =>
    Object.keys(synthesise({ guardrails: { profile } }).template.findResources(`AWS::Bedrock::${type}`));

  test('deploys a built-in profile that only MCP names', () => {
    const mcp = {
      guardrail: 'strict',
      targets: { shop: { url: 'https://shop.example.com/mcp', guardrail: 'mask-pii' } },
    };
    expect([...synthesise({ mcp }).guardrails.arns.keys()]).toEqual(['strict', 'mask-pii']);
  });

  test('makes a guardrail from every kind of policy', () => {
    const profile = {
      ...words,
      content_filter_strength: 'LOW',
      prompt_attack_strength: 'HIGH',
      pii_action: 'ANONYMIZE',
      pii_entities: ['EMAIL'],
      blocked_topics: ['Tax advice'],
      block_profanity: true,
      grounding: { threshold: 0.5 },
    };
    const [{ Properties: made }] = Object.values<any>(
      synthesise({ guardrails: { profile } }).template.findResources('AWS::Bedrock::Guardrail'),
    );
    expect(made.Name).toMatch(/^[\w-]{1,50}$/);
    expect(made.ContentPolicyConfig.FiltersConfig).toHaveLength(6);
    expect(made.ContentPolicyConfig.FiltersConfig).toContainEqual({
      Type: 'PROMPT_ATTACK',
      InputStrength: 'HIGH',
      OutputStrength: 'NONE',
    });
    expect(made).toMatchObject({
      SensitiveInformationPolicyConfig: {
        PiiEntitiesConfig: [{ Type: 'EMAIL', InputAction: 'ANONYMIZE', OutputAction: 'ANONYMIZE' }],
      },
      TopicPolicyConfig: { TopicsConfig: [{ Name: 'Tax advice', Type: 'DENY' }] },
      WordPolicyConfig: { WordsConfig: [{ Text: 'turnip' }], ManagedWordListsConfig: [{ Type: 'PROFANITY' }] },
      ContextualGroundingPolicyConfig: {
        FiltersConfig: [
          { Type: 'GROUNDING', Threshold: 0.5 },
          { Type: 'RELEVANCE', Threshold: 0.75 },
        ],
      },
    });
  });

  test("gives the Standard tier its geography's profile, and a version of its own", () => {
    const classic = { content_filter_strength: 'LOW', blocked_topics: ['Tax'] };
    const profile = { ...classic, tier: 'standard' };
    const { template } = synthesise({ guardrails: { profile } });
    template.hasResourceProperties('AWS::Bedrock::Guardrail', {
      ContentPolicyConfig: { ContentFiltersTierConfig: { TierName: 'STANDARD' } },
      TopicPolicyConfig: { TopicsTierConfig: { TierName: 'STANDARD' } },
    });
    expect(JSON.stringify(template)).toContain(':bedrock:us-east-1:123456789012:guardrail-profile/us.guardrail.v1:0');
    expect(JSON.stringify(synthesise({ guardrails: { classic } }).template)).not.toMatch(/Tier|CrossRegion/);
    expect(idsOf(profile, 'GuardrailVersion')).not.toEqual(idsOf(classic, 'GuardrailVersion'));
  });

  test('makes a new version of the same guardrail when a policy changes, and only then', () => {
    const changed = { blocked_words: ['turnip', 'leek'] };
    expect(idsOf(changed, 'GuardrailVersion')).not.toEqual(idsOf(words, 'GuardrailVersion'));
    expect(idsOf(changed, 'Guardrail')).toEqual(idsOf(words, 'Guardrail'));
    expect(idsOf({ ...words, mode: 'enforce' }, 'GuardrailVersion')).toEqual(idsOf(words, 'GuardrailVersion'));
  });

  test('has a built-in profile only when the file names it', () => {
    synthesise({}).template.resourceCountIs('AWS::Bedrock::Guardrail', 0);
    synthesise({ teams: { a: { guardrail: 'strict' }, b: { guardrail: 'mask-secrets' } } }).template.resourceCountIs(
      'AWS::Bedrock::Guardrail',
      1,
    );
  });

  test("puts another region's guardrail in a stack there, with no export to block its next version", () => {
    const { guardrails, template } = synthesise({ guardrails: { profile: { ...words, region: 'eu-west-1' } } });
    const regional = guardrails.regionalStacks.get('eu-west-1')!;
    expect(regional.region).toBe('eu-west-1');
    Template.fromStack(regional).hasResource('AWS::Bedrock::GuardrailVersion', { DeletionPolicy: 'Retain' });
    template.resourceCountIs('AWS::Bedrock::Guardrail', 0);
    expect(JSON.stringify(template.findOutputs('*'))).toContain('Fn::GetStackOutput');
  });

  test("deploys another region's stack with the company's own bootstrap", () => {
    const config = configOf({ guardrails: { profile: { ...words, region: 'eu-west-1' } } });
    const stackProps = { synthesizer: new DefaultStackSynthesizer({ qualifier: 'company' }) };
    const { regionalStacks } = new Guardrails(new Stack(new App(), 'Service'), 'Guardrails', { config, stackProps });
    expect(regionalStacks.get('eu-west-1')!.synthesizer.bootstrapQualifier).toBe('company');
  });

  test('tells the functions the id and version, in the form that they read', () => {
    const { config, template } = synthesise({ guardrails: { profile: words } });
    const [{ Value }] = Object.values<any>(template.findOutputs('*'));
    const attributes: Record<string, string> = { GuardrailId: 'abc123', Version: '4' };
    const value = Value['Fn::Join'][1]
      .map((part: any) => (typeof part === 'string' ? part : attributes[part['Fn::GetAtt'][1]]))
      .join('');
    const find = (name: string, changes: object = {}) =>
      findGuardrail(
        readEnvironment({ GATEHOUSE_GUARDRAILS: value }),
        name,
        { ...config.guardrails.profile!, ...changes },
        'us-east-1',
      );
    expect(find('profile')).toEqual({ id: 'abc123', version: '4', region: 'us-east-1', current: true });
    expect(find('copy', { mode: 'enforce' })).toMatchObject({ id: 'abc123', current: true });
    expect(find('profile', { blocked_words: ['leek'] })).toMatchObject({ current: false });
    expect(find('profile', { region: 'eu-west-1' })).toBeUndefined();
  });
});
