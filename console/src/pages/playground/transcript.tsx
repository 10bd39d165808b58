import { Stack } from '@mantine/core';
import { type ReactNode, useEffect, useRef } from 'react';
import { Empty } from '../../ui/states.tsx';
import type { Conversation } from './conversation.ts';
import { ExchangeView } from './exchange.tsx';

export function Transcript({ exchanges, runningKey }: Conversation): ReactNode {
  const log = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  // It follows the reply, unless its reader has scrolled back.
  useEffect(() => {
    if (isAtEnd.current) log.current?.scrollTo(0, log.current.scrollHeight);
  });
  if (exchanges.length === 0) {
    return <Empty title="Nothing sent yet">Each reply shows here, with its route, cost and guardrail result.</Empty>;
  }
  return (
    <Stack
      ref={log}
      role="log"
      aria-label="Calls"
      aria-busy={runningKey !== undefined}
      tabIndex={0}
      className="transcript"
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        isAtEnd.current = scrollHeight - scrollTop - clientHeight < 40;
      }}
    >
      {exchanges.map((exchange, at) => (
        <ExchangeView
          key={exchange.key}
          exchange={exchange}
          isRunning={exchange.key === runningKey}
          maskedBefore={exchanges.slice(0, at).flatMap(({ trial }) => trial?.masked_input ?? [])}
        />
      ))}
    </Stack>
  );
}
