import { Box, Button, Skeleton, Stack } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Notice } from './layout.js';

export function Loading(): ReactNode {
  return (
    <Stack p="md" role="status" aria-label="Loading">
      {['60%', '90%', '75%'].map((width) => (
        <Skeleton key={width} h={16} w={width} />
      ))}
    </Stack>
  );
}

interface Props<Data> {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}

/** The loading and error states of one query. When a refresh fails, what was read before stays, with a warning. */
export function Loaded<Data>({ query: { data, error, refetch }, children }: Props<Data>): ReactNode {
  const again = (
    <Button size="xs" variant="default" onClick={() => void refetch()}>
      Try again
    </Button>
  );
  return (
    <>
      {error && (
        <Box p="xs">
          <Notice
            tone="bad"
            title={data === undefined ? 'This could not be loaded' : 'This may be out of date'}
            action={again}
          >
            {error.message}
          </Notice>
        </Box>
      )}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
