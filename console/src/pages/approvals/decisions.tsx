import { Textarea } from '@mantine/core';
import type { ReactNode } from 'react';
import { api, path } from '../../api/client.ts';
import { refresh } from '../../api/queries.ts';
import type { Approval } from '../../api/types.ts';
import { AmountInput } from '../../ui/amount-input.tsx';
import { Changes, fieldName } from '../../ui/changes.tsx';
import { Confirm, FormDialog, finish } from '../../ui/form-dialog.tsx';
import { type Amount, numberOf, textOf, useForm } from '../../ui/use-form.ts';

interface Props {
  approval: Approval;
}

const AMOUNTS = ['limit_usd', 'limit_tokens', 'monthly_budget_usd', 'rpm', 'tpm', 'daily_tokens'];

/** The ETag ties the decision to the request as it was shown. */
async function act({ id, etag }: Approval, action: string, body?: object): Promise<void> {
  try {
    await api('POST', path`/approvals/${id}/${action}`, { body, etag });
  } catch (error) {
    void refresh();
    throw error;
  }
}

export function Decide({ approval, verdict }: Props & { verdict: 'Approve' | 'Reject' }): ReactNode {
  const isRejection = verdict === 'Reject';
  const form = useForm({ reason: '' }, async ({ reason }) => {
    await act(approval, verdict.toLowerCase(), { reason: textOf(reason) });
    await finish(isRejection ? 'Rejected.' : `Approved. ${approval.item} has changed.`);
  });
  return (
    <FormDialog
      title={`${verdict} the change to ${approval.item}?`}
      action={verdict}
      danger={isRejection}
      form={form}
      size="md"
    >
      <Changes before={approval.before} after={approval.value} />
      <Textarea
        label={isRejection ? 'Reason' : 'Note'}
        required={isRejection}
        data-autofocus
        {...form.bind('reason')}
      />
    </FormDialog>
  );
}

export function Withdraw({ approval }: Props): ReactNode {
  return (
    <Confirm title="Withdraw this request?" action="Withdraw" run={() => act(approval, 'withdraw')} done="Withdrawn.">
      {approval.item} stays as it is. You can submit the request again later.
    </Confirm>
  );
}

function amountsIn(settings: object | undefined): [string, number][] {
  return Object.entries(settings ?? {}).filter(([name]) => AMOUNTS.includes(name));
}

export function Resubmit({ approval }: Props): ReactNode {
  const asked: { limits?: object } | undefined = approval.value ?? undefined;
  const amounts = [...amountsIn(asked), ...amountsIn(asked?.limits)];
  const initial: Record<string, Amount> = { ...Object.fromEntries(amounts), reason: '' };
  const form = useForm(initial, async (values) => {
    const revised = (settings: object): object => ({
      ...settings,
      ...Object.fromEntries(amountsIn(settings).map(([name]) => [name, numberOf(values[name] ?? '')])),
    });
    const value = asked && { ...revised(asked), limits: asked.limits && revised(asked.limits) };
    await act(approval, 'resubmit', { value, reason: textOf(String(values.reason)) });
    await finish('Request sent again.');
  });
  return (
    <FormDialog title={`Ask again for ${approval.item}`} action="Submit" form={form} size="md">
      {amounts.map(([name]) => (
        <AmountInput
          key={name}
          label={fieldName(name)}
          required
          kind={name.endsWith('_usd') ? 'usd' : 'whole'}
          {...form.bind(name)}
        />
      ))}
      <Textarea label="Reason" {...form.bind('reason')} />
    </FormDialog>
  );
}
