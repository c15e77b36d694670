import { Button, Group, Text, VisuallyHidden } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Page } from '#contracts';
import { useAddress } from './filters.js';
import { Panel } from './layout.js';
import { Loaded } from './loaded.js';

export interface Column<Row> {
  label: string;
  cell: (row: Row) => ReactNode;
  /** Takes a whole line when the rows are cards. */
  wide?: boolean;
  /** Holds buttons, which speak for themselves. */
  unlabelled?: boolean;
}

interface Props<Row> {
  label: string;
  rows: Row[];
  keyOf: (row: Row) => string | number;
  columns: (Column<Row> | false)[];
  empty: ReactNode;
}

/** A table, which turns into cards where it has no room. */
export function Rows<Row>({ label, rows, keyOf, columns, empty }: Props<Row>): ReactNode {
  if (rows.length === 0) return empty;
  const shown = columns.filter((column) => !!column);
  return (
    <div className="rows-frame">
      <table className="rows" aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ label, unlabelled }) => (
              <th key={label} scope="col">
                {unlabelled ? <VisuallyHidden>{label}</VisuallyHidden> : label}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {shown.map(({ label, cell, wide, unlabelled }) => (
                <td key={label} data-label={unlabelled ? undefined : label} data-wide={wide || unlabelled}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface PagerProps {
  cursor: string;
  next: string | null | undefined;
  onChange: (cursor: string) => void;
}

export function Pager({ cursor, next, onChange }: PagerProps): ReactNode {
  if (!cursor && !next) return null;
  return (
    <Group justify="flex-end" gap="xs">
      <Button variant="default" size="xs" disabled={!cursor} onClick={() => onChange('')}>
        Newest
      </Button>
      <Button variant="default" size="xs" disabled={!next} onClick={() => onChange(next!)}>
        Older
      </Button>
    </Group>
  );
}

interface LogProps<Row> {
  query: UseQueryResult<Page<Row>>;
  children: (rows: Row[]) => ReactNode;
}

/** One page of a log, with its cursor in the address. */
export function LogPanel<Row>({ query, children }: LogProps<Row>): ReactNode {
  const [{ cursor }, change] = useAddress();
  return (
    <>
      <Panel flush>
        <Loaded query={query}>
          {({ data, nextCursor }) =>
            data.length === 0 && nextCursor ? (
              <Text p="md" c="dimmed">
                Nothing matches in this part of the log. Choose Older to search on.
              </Text>
            ) : (
              children(data)
            )
          }
        </Loaded>
      </Panel>
      <Pager cursor={cursor} next={query.data?.nextCursor} onChange={(cursor) => change({ cursor })} />
    </>
  );
}
