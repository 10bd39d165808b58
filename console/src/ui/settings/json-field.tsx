import { Textarea } from '@mantine/core';
import { type ReactNode, useState } from 'react';
import { isDraft } from './draft.ts';
import type { Editing } from './settings.tsx';

/** It stops its form while the text is no JSON object. */
export function JsonField({ label, value, onChange }: Editing & { label: string }): ReactNode {
  const [typed, setTyped] = useState<{ text: string; problem?: string }>();

  function read(text: string): string | undefined {
    try {
      const parsed: unknown = JSON.parse(text);
      if (!isDraft(parsed)) return 'It must be an object, between { and }.';
      onChange(parsed);
      return undefined;
    } catch (error) {
      return `This is not JSON: ${(error as Error).message}`;
    }
  }

  return (
    <Textarea
      label={label}
      autosize
      data-code
      spellCheck={false}
      value={typed?.text ?? JSON.stringify(value, null, 2)}
      error={typed?.problem}
      onBlur={() => typed?.problem || setTyped(undefined)}
      onChange={({ target }) => {
        const problem = read(target.value);
        target.setCustomValidity(problem ?? '');
        setTyped({ text: target.value, problem });
      }}
    />
  );
}
