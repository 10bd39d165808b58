import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { path } from '../../api/client.ts';
import type { Price } from '../../api/types.ts';
import { AmountInput } from '../../ui/amount-input.tsx';
import { FormDialog, finish } from '../../ui/form-dialog.tsx';
import { useEdit } from '../../ui/use-edit.tsx';
import { type Amount, numberOf, useForm } from '../../ui/use-form.ts';

export const RATES = {
  input: 'Input',
  output: 'Output',
  cache_read: 'Cache read',
  cache_write: 'Cache write',
  cache_write_1h: 'Cache write, 1 hour',
  per_thousand_searches: '1,000 searches (rerankers)',
};

export const RATE_NAMES = Object.keys(RATES) as (keyof typeof RATES)[];

/** A model's id may have slashes of its own, which the route takes as they are. */
export function priceTarget(id: string): string {
  return `/pricing${id
    .split('/')
    .map((segment) => path`/${segment}`)
    .join('')}`;
}

export function PriceForm({ price }: { price: Price }): ReactNode {
  const {
    base = price,
    put,
    conflict,
  } = useEdit(price, (each) => Object.fromEntries(RATE_NAMES.map((name) => [name, each[name]])));
  const initial: Record<string, Amount> = Object.fromEntries(RATE_NAMES.map((name) => [name, base[name] ?? '']));
  const form = useForm(initial, async (values) => {
    const rates = Object.fromEntries(RATE_NAMES.map((name) => [name, numberOf(values[name] ?? '')]));
    await put(priceTarget(base.id), { ...base, ...rates });
    await finish('Saved the price.');
  });
  return (
    <FormDialog title={`Change the price of ${base.model}`} action="Save" form={form}>
      {conflict}
      <Text size="sm">
        US dollars per million tokens.{base.long_context && ' The rates for long prompts stay as they are.'}
      </Text>
      <div className="fields">
        {RATE_NAMES.map((name) => (
          <AmountInput
            key={name}
            label={RATES[name]}
            kind="price"
            required={name === 'input' || name === 'output'}
            data-autofocus={name === 'input' || undefined}
            {...form.bind(name)}
          />
        ))}
      </div>
    </FormDialog>
  );
}
