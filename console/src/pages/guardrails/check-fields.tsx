import { Checkbox, MultiSelect, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import { PII_ENTITIES } from '../../../../catalog/guardrails.ts';
import { words } from '../../format.ts';
import { Choice } from '../../ui/inputs.tsx';
import { Rows, textOfRow } from '../../ui/rows.tsx';
import { LongInput } from '../../ui/text.tsx';
import type { Form } from '../../ui/use-form.ts';
import { BLANK_RULE, type Fields, type Flag } from './fields.ts';

const STRENGTHS = { none: 'Off', options: ['LOW', 'MEDIUM', 'HIGH'], labelOf: plain };

function plain(name: string): string {
  return words(name.toLowerCase());
}

export function Tick({ form, name, label }: { form: Form<Fields>; name: Flag; label: string }): ReactNode {
  return (
    <Checkbox
      label={label}
      checked={form.values[name]}
      onChange={({ target }) => form.set({ [name]: target.checked })}
    />
  );
}

export function RuleFields({ form }: { form: Form<Fields> }): ReactNode {
  return (
    <Rows noun="rule" blank={BLANK_RULE} {...form.bind('rules')}>
      {(rule, change) => (
        <>
          <div className="fields">
            <TextInput label="Rule name" required {...textOfRow(rule, change, 'name')} />
            <Choice
              label="Looks for"
              options={['words', 'pattern']}
              labelOf={words}
              {...textOfRow(rule, change, 'kind')}
            />
            <Choice label="Action" options={['block', 'mask']} labelOf={words} {...textOfRow(rule, change, 'action')} />
          </div>
          <LongInput
            label={rule.kind === 'words' ? 'Words or phrases, one a line' : 'Regular expression (RE2)'}
            required
            spellCheck={false}
            {...textOfRow(rule, change, 'text')}
          />
        </>
      )}
    </Rows>
  );
}

export function PolicyFields({ form }: { form: Form<Fields> }): ReactNode {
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
