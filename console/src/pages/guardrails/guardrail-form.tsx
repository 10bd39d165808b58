import { Checkbox, MultiSelect, TextInput, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import { PII_ENTITIES } from '../../../../catalog/guardrails.ts';
import type { Guardrail } from '../../../../lambdas/admin/replies/guardrails.ts';
import { api, path } from '../../api/client.ts';
import { words } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { useApplyTime } from '../../shell/me.ts';
import { Effect } from '../../ui/effect.tsx';
import { FormDialog, finish } from '../../ui/form-dialog.tsx';
import { Choice } from '../../ui/inputs.tsx';
import { Aside } from '../../ui/layout.tsx';
import { Rows } from '../../ui/rows.tsx';
import { LongInput } from '../../ui/text.tsx';
import { useEdit } from '../../ui/use-edit.tsx';
import { type Form, useForm } from '../../ui/use-form.ts';
import { BLANK_RULE, comparable, type Fields, fieldsOf, settingsOf } from './fields.ts';
import { MODES, usersOf } from './profile.ts';

type Flag = 'fail_open' | 'block_profanity' | 'refuse_unscannable';

const STRENGTHS = { none: 'Off', options: ['LOW', 'MEDIUM', 'HIGH'], labelOf: plain };
const SKIPS = {
  input: 'Requests',
  output: 'Replies',
  system: 'System prompts',
  tool_definitions: 'Tool definitions',
  reasoning: 'Reasoning',
  labels: 'Labels',
};

function plain(name: string): string {
  return words(name.toLowerCase());
}

function Tick({ form, name, label }: { form: Form<Fields>; name: Flag; label: string }): ReactNode {
  return (
    <Checkbox
      label={label}
      checked={form.values[name]}
      onChange={({ target }) => form.set({ [name]: target.checked })}
    />
  );
}

function RuleFields({ form }: { form: Form<Fields> }): ReactNode {
  return (
    <Rows noun="rule" blank={BLANK_RULE} {...form.bind('rules')}>
      {(rule, change) => (
        <>
          <div className="fields">
            <TextInput
              label="Rule name"
              required
              value={rule.name}
              onChange={({ target }) => change({ name: target.value })}
            />
            <Choice
              label="Looks for"
              options={['words', 'pattern']}
              labelOf={words}
              value={rule.kind}
              onChange={({ target }) => change({ kind: target.value })}
            />
            <Choice
              label="Action"
              options={['block', 'mask']}
              labelOf={words}
              value={rule.action}
              onChange={({ target }) => change({ action: target.value })}
            />
          </div>
          <LongInput
            label={rule.kind === 'words' ? 'Words or phrases, one a line' : 'Regular expression (RE2)'}
            required
            spellCheck={false}
            value={rule.text}
            onChange={({ target }) => change({ text: target.value })}
          />
        </>
      )}
    </Rows>
  );
}

function PolicyFields({ form }: { form: Form<Fields> }): ReactNode {
  return (
    <>
      <div className="fields">
        <Choice label="Harmful content" {...STRENGTHS} {...form.bind('content_filter_strength')} />
        <Choice label="Prompt attacks" {...STRENGTHS} {...form.bind('prompt_attack_strength')} />
        <Choice
          label="Personal data"
          none="Off"
          options={['ANONYMIZE', 'BLOCK']}
          labelOf={(action) => (action === 'BLOCK' ? 'Block' : 'Mask')}
          {...form.bind('pii_action')}
        />
      </div>
      {form.values.pii_action && (
        <MultiSelect
          label="Kinds of personal data"
          description="Empty means e-mail addresses, phone numbers, credentials, and card, account and US ID numbers."
          searchable
          data={PII_ENTITIES.map((value) => ({ value, label: plain(value) }))}
          {...form.bind('pii_entities')}
        />
      )}
      <div className="fields">
        <LongInput label="Blocked topics, one a line" maxRows={6} {...form.bind('blocked_topics')} />
        <LongInput label="Blocked words, one a line" maxRows={6} {...form.bind('blocked_words')} />
      </div>
      <Tick form={form} name="block_profanity" label="Block profanity" />
    </>
  );
}

export function GuardrailForm({ guardrail }: { guardrail?: Guardrail }): ReactNode {
  const { base, put, conflict } = useEdit(guardrail, comparable);
  const applyTime = useApplyTime();
  const form = useForm(fieldsOf(base), async (values) => {
    const body = { ...base, ...settingsOf(values, base) };
    await (base ? put(path`/guardrails/${body.id}`, body) : api('POST', '/guardrails', { body }));
    await finish(`Saved ${body.id}.`);
    location.assign(hrefOf('guardrails', body.id));
  });
  const { mode, guardrail_id } = form.values;
  const users = base && usersOf(base);
  return (
    <FormDialog
      title={base ? `Change ${base.id}` : 'New guardrail'}
      action={base ? 'Save' : 'Create guardrail'}
      form={form}
    >
      {conflict}
      {!base && <TextInput label="Name" required data-autofocus autoComplete="off" {...form.bind('id')} />}
      <TextInput label="Description" data-autofocus={base && true} {...form.bind('description')} />
      <Choice
        label="Mode"
        options={Object.keys(MODES)}
        labelOf={(name) => MODES[name as Fields['mode']].label}
        {...form.bind('mode')}
      />

      <Title order={3}>Rules</Title>
      <Aside>They run in the gateway, and cost nothing.</Aside>
      <RuleFields form={form} />

      <Title order={3}>Bedrock's policies</Title>
      <Aside>Each scan is billed. On AWS, new policies are saved only once gatehouse.yaml has deployed them.</Aside>
      <PolicyFields form={form} />
      <div className="fields">
        <TextInput label="Or an existing guardrail's id" autoComplete="off" {...form.bind('guardrail_id')} />
        {guardrail_id && (
          <TextInput label="Its version" required placeholder="1 or DRAFT" {...form.bind('guardrail_version')} />
        )}
      </div>

      <Title order={3}>Edge cases</Title>
      <MultiSelect
        label="Left unscanned"
        data={Object.entries(SKIPS).map(([value, label]) => ({ value, label }))}
        {...form.bind('skip')}
      />
      <Tick form={form} name="refuse_unscannable" label="Treat images and binary files as violations" />
      <Tick form={form} name="fail_open" label="Let calls through while Bedrock cannot scan" />
      <Effect harmful={!!users && (mode === 'enforce' || base.mode === 'enforce')}>
        {users
          ? `It screens the live calls of ${users}. ${base.mode === 'enforce' && mode !== 'enforce' ? 'It will stop blocking and masking. ' : ''}${MODES[mode].effect} ${applyTime}`
          : `No live call changes until a team or a use case is given this guardrail. ${MODES[mode].effect}`}
      </Effect>
    </FormDialog>
  );
}
