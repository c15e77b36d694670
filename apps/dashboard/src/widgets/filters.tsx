import { NativeSelect, TextInput } from '@mantine/core';
import { useDebouncedCallback, useDidUpdate } from '@mantine/hooks';
import { IconSearch } from '@tabler/icons-react';
import { useEffect, useState, type ReactNode } from 'react';
import { navigate, useSearch } from 'wouter/use-browser-location';
import { millis } from '#values';
import { withQuery } from '../api/client.js';
import { noteVisit } from '../session/visited.js';
import { fieldInWords } from '../words/fields.js';
import { fromLocalInput, toLocalInput } from '../words/time.js';

type Values<Name extends string> = Record<Name | 'cursor', string>;

/** State that lives in the URL's query, so that it survives a reload and can be shared. A new filter starts from the first page. */
export function useAddress<Name extends string = never>(
  ...names: Name[]
): [Values<Name>, (changes: Partial<Values<Name>>) => void] {
  // The router's own hook decodes the query once too often, which would garble a key with a % in it.
  const parameters = new URLSearchParams(useSearch());
  useEffect(noteVisit);
  const values = Object.fromEntries([...names, 'cursor'].map((name) => [name, parameters.get(name) ?? '']));
  const change = (changes: Partial<Values<Name>>): void => {
    const current = Object.fromEntries(new URLSearchParams(location.search));
    const turnsPage = 'cursor' in changes;
    navigate(withQuery(location.pathname, { ...current, cursor: '', ...changes }), { replace: !turnsPage });
    if (turnsPage) scrollTo(0, 0);
  };
  return [values as Values<Name>, change];
}

/** Why a filtered list is empty. Nothing if it has no filter. */
export function filtersInWords(address: Record<string, string>): string | undefined {
  const { since, until, cursor, ...others } = address;
  if (since && until && since >= until) return 'From is not before Until.';
  const names = Object.entries({ ...others, since, until }).flatMap(([name, value]) =>
    value ? fieldInWords(name) : [],
  );
  if (names.length > 0) return `It is filtered by: ${names.join(', ')}.`;
  return cursor ? 'There is nothing older.' : undefined;
}

export function FilterBar({ children }: { children: ReactNode }): ReactNode {
  return (
    <div role="search" className="filters">
      {children}
    </div>
  );
}

interface FilterProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

const TYPING_PAUSE_MS = 250;

export function TextFilter({
  value,
  onChange,
  search,
  ...props
}: FilterProps & { placeholder?: string; search?: boolean }): ReactNode {
  const [typed, setTyped] = useState(value);
  const report = useDebouncedCallback(onChange, TYPING_PAUSE_MS);
  useDidUpdate(() => setTyped((now) => (now.trim() === value ? now : value)), [value]);
  return (
    <TextInput
      {...props}
      type="search"
      value={typed}
      leftSection={search && <IconSearch size={16} />}
      className={search ? 'double' : undefined}
      onChange={({ target }) => {
        setTyped(target.value);
        report(target.value.trim());
      }}
    />
  );
}

/** The page's main search, kept in the address as `q`. */
export function Search({ placeholder }: { placeholder: string }): ReactNode {
  const [{ q }, change] = useAddress('q');
  return (
    <TextFilter search label="Search" placeholder={placeholder} value={q} onChange={(q) => change({ q })} />
  );
}

type Period = Record<'since' | 'until', string>;

const PERIODS = [
  { value: '', label: 'Any' },
  { value: '1h', label: 'Last hour' },
  { value: '24h', label: 'Last 24 hours' },
  { value: '7d', label: 'Last 7 days' },
  { value: '30d', label: 'Chosen period' },
];

/** A choice becomes fixed times, so a shared address shows the same rows. They are in UTC there, and in the reader's zone here. */
export function PeriodFilter({
  since,
  until,
  onChange,
}: Period & { onChange: (changes: Partial<Period>) => void }): ReactNode {
  const [editing, setEditing] = useState(false);
  const open = editing || !!since || !!until;
  const choose = (ago: string): void => {
    setEditing(ago !== '');
    onChange({ since: ago && new Date(Date.now() - millis(ago)).toISOString(), until: '' });
  };
  const bound = (label: string, name: keyof Period, time: string): ReactNode => (
    <TextInput
      label={label}
      type="datetime-local"
      className="double"
      value={toLocalInput(time)}
      onChange={({ target }) => onChange({ [name]: fromLocalInput(target.value) })}
    />
  );
  return (
    <>
      <NativeSelect
        label="Time"
        data={PERIODS}
        value={open ? PERIODS.at(-1)!.value : ''}
        onChange={({ target }) => choose(target.value)}
      />
      {open && bound('From', 'since', since)}
      {open && bound('Until', 'until', until)}
    </>
  );
}
