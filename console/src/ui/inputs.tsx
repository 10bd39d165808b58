import { NativeSelect, type NativeSelectProps, TagsInput, type TagsInputProps, TextInput } from '@mantine/core';
import { Search } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useList } from '../api/queries.ts';
import type { Model, Team, UseCase } from '../api/types.ts';
import { monthName } from '../format.ts';
import { setQuery, usePlace } from '../shell/location.ts';
import { useMe } from '../shell/me.ts';

interface ChoiceProps extends NativeSelectProps {
  options: readonly string[];
  /** The label of the empty choice, if there is one. */
  none?: string;
  labelOf?(option: string): string;
}

/** The current value is always on offer, even before the options have loaded. */
export function Choice({ options, none, labelOf = String, ...props }: ChoiceProps): ReactNode {
  const values = [...new Set([...options, String(props.value ?? '')])].filter(Boolean);
  const data = values.map((value) => ({ value, label: labelOf(value) }));
  return <NativeSelect data={none === undefined ? data : [{ value: '', label: none }, ...data]} {...props} />;
}

/** Several names or patterns. A click or a key opens the suggestions, but Tab passes by without covering the form. */
export function ListInput(props: TagsInputProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const open = (): void => setOpen(true);
  return (
    <TagsInput
      openOnFocus={false}
      dropdownOpened={isOpen}
      onDropdownOpen={open}
      onDropdownClose={() => setOpen(false)}
      onInput={open}
      wrapperProps={{ onClick: open }}
      {...props}
    />
  );
}

export function useTeamNames(only?: 'managed'): string[] {
  const { manages } = useMe();
  return (useList<Team>('/teams').data ?? []).map(({ id }) => id).filter((id) => !only || manages(id));
}

/** The catalog, or what one team may name. */
export function useModels(team?: string): Model[] {
  return useList<Model>('/models', { team }).data ?? [];
}

export function useUseCaseNames(team: string): string[] {
  return (useList<UseCase>('/use-cases').data ?? []).filter((each) => each.team === team).map(({ id }) => id);
}

export const thisMonth = (): string => new Date().toISOString().slice(0, 7);

export function lastMonths(): string[] {
  const now = new Date();
  return Array.from({ length: 13 }, (_, back) =>
    new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - back)).toISOString().slice(0, 7),
  );
}

export function MonthChoice({ value }: { value: string }): ReactNode {
  return (
    <Choice
      aria-label="Month"
      options={lastMonths()}
      labelOf={(month) => (Number.isNaN(Date.parse(month)) ? month : monthName(month))}
      value={value}
      onChange={({ target }) => setQuery({ month: target.value })}
    />
  );
}

/** Sets `q` in the address. */
export function SearchBox({ label }: { label: string }): ReactNode {
  const [initial] = useState(usePlace().query.q);
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      leftSection={<Search size={15} />}
      defaultValue={initial}
      onChange={({ target }) => setQuery({ q: target.value })}
    />
  );
}

export function matches(wanted: string | undefined, ...texts: (string | undefined)[]): boolean {
  const text = texts.join(' ').toLowerCase();
  return (wanted ?? '')
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

/** Sets `team` in the address. */
export function TeamFilter({ label, ...props }: Pick<ChoiceProps, 'none' | 'labelOf'> & { label: string }): ReactNode {
  const { team = '' } = usePlace().query;
  return (
    <Choice
      aria-label={label}
      options={useTeamNames()}
      maw={240}
      value={team}
      onChange={({ target }) => setQuery({ team: target.value })}
      {...props}
    />
  );
}
