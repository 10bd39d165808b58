import { Alert, Anchor, Group, Loader, Paper, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Trial } from '../../../../lambdas/admin/replies/playground.ts';
import { count, duration, exactUsd, words } from '../../format.ts';
import { hrefOf } from '../../shell/location.ts';
import { Aside, Facts } from '../../ui/layout.tsx';
import { Quoted } from '../../ui/text.tsx';
import { Screening } from '../guardrails/findings.tsx';
import type { Exchange } from './conversation.ts';

export function costOf({ cost_usd, in_doubt_usd }: Pick<Trial, 'cost_usd' | 'in_doubt_usd'>): string {
  const doubt = in_doubt_usd > 0 ? `, and up to ${exactUsd(in_doubt_usd)} that the provider may have billed` : '';
  return exactUsd(cost_usd) + doubt;
}

function RequestLink({ request_id }: { request_id: string }): ReactNode {
  return <Anchor href={hrefOf('audit', undefined, { request_id })}>{request_id}</Anchor>;
}

function Journey({ trial }: { trial: Trial }): ReactNode {
  const { usage, detail, error } = trial;
  const facts = {
    [error ? 'Last tried' : 'Served by']: [trial.model, trial.provider, trial.region].filter(Boolean).join(' · '),
    Route: trial.routing_decision,
    Attempts: (trial.attempts ?? 0) > 1 && trial.attempts,
    Prompt: trial.prompt_ref,
    'Charged to': detail.budgets?.join(', '),
    'Stop reason': trial.stop_reason && words(trial.stop_reason),
    Adjusted: trial.adjusted,
    Request: <RequestLink request_id={trial.request_id} />,
  };
  const tokens = usage && `${count(usage.prompt_tokens)} in, ${count(usage.completion_tokens)} out`;
  return (
    <details className="journey">
      <summary>
        {[trial.model, `Cost ${costOf(trial)}`, tokens, duration(trial.latency_ms)].filter(Boolean).join(' · ')}
      </summary>
      <Facts of={facts} />
    </details>
  );
}

interface Props {
  exchange: Exchange;
  isRunning: boolean;
  /** Every call masks the earlier turns again, which is no news. */
  maskedBefore: string[];
}

export function ExchangeView({ exchange, isRunning, maskedBefore }: Props): ReactNode {
  const { call, text, reasoning, trial } = exchange;
  const { error, masked_input = [] } = trial ?? {};
  return (
    <Stack component="article" gap="xs">
      <Paper p="xs" ml="auto" maw="85%" bg="var(--mantine-primary-color-light)">
        <Text size="sm" className="text-block">
          {call.message ?? `The prompt ${call.prompt}`}
        </Text>
      </Paper>
      {masked_input
        .filter((masked) => !maskedBefore.includes(masked))
        .map((masked) => (
          <Quoted key={masked} label="The model got this in its place">
            {masked}
          </Quoted>
        ))}
      {reasoning && (
        <details className="journey">
          <summary>Reasoning</summary>
          <p className="text-block">{reasoning}</p>
        </details>
      )}
      {(text || (trial && !error)) && (
        <Text size="sm" className="text-block">
          {text || 'The model sent no text.'}
        </Text>
      )}
      {trial?.stop_reason === 'max_tokens' && <Aside>Cut short at its limit of tokens.</Aside>}
      {isRunning && !trial && (
        <Group role="status" aria-label="The model is answering">
          <Loader size="xs" type="dots" />
        </Group>
      )}
      {error && (
        <Alert color={error.status < 500 ? 'yellow' : 'red'} title={`${words(error.code)} (${error.status})`}>
          {error.message}
          <Text size="xs">This exchange is left out of later calls.</Text>
        </Alert>
      )}
      {!isRunning && !trial && (
        <Alert color="yellow" title="The reply was not read to its end">
          The model still finishes it, and the team pays. It is left out of later calls. The audit log will have its
          cost: <RequestLink request_id={exchange.request_id} />
        </Alert>
      )}
      {trial && <Screening trial={trial} />}
      {trial && <Journey trial={trial} />}
    </Stack>
  );
}
