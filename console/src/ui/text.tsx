import { Code, Stack, Textarea } from '@mantine/core';
import type { ComponentProps, KeyboardEvent, ReactNode } from 'react';
import { Aside } from './layout.tsx';

function sendOnControlEnter(event: KeyboardEvent<HTMLTextAreaElement>): void {
  if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) event.currentTarget.form?.requestSubmit();
}

/** It grows with its text. Ctrl or ⌘ with Enter submits its form. */
export function LongInput(props: ComponentProps<typeof Textarea>): ReactNode {
  return <Textarea autosize minRows={1} maxRows={16} onKeyDown={sendOnControlEnter} {...props} />;
}

/** Someone's text, exactly as it is. */
export function Quoted({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <Stack gap={2}>
      <Aside>{label}</Aside>
      <Code block className="text-block">
        {children}
      </Code>
    </Stack>
  );
}

export const linesOf = (text: string): string[] => text.split('\n').filter((line) => line.trim() !== '');
