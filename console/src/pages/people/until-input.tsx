import { TextInput, type TextInputProps } from '@mantine/core';
import type { ReactNode } from 'react';

/** The end of one person's own limit. */
export function UntilInput(props: TextInputProps): ReactNode {
  const description = 'The usual limit applies again from the start of this day, in UTC. Empty means for good.';
  return <TextInput type="date" label="Until" description={description} {...props} />;
}
