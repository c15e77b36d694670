import {
  MutationCache,
  QueryCache,
  QueryClient,
  useMutation,
  useQuery,
  type UseMutationResult,
  type UseQueryResult,
} from '@tanstack/react-query';
import { useId } from 'react';
import type { DialectView, HealthView, OwedView, Page, SubscriptionView, Tagged } from '#contracts';
import type { EventType } from '#directory';
import { Problem, request, withQuery } from './client.js';

/** `health` is null while the delivery service is away. */
export type Subscription = SubscriptionView & { health: HealthView | null; owed: OwedView | null };

export const IDENTITY = '/me';
export const LIVE = { refetchInterval: 2000 };
export const SLOWLY = { refetchInterval: 10_000 };

interface Options {
  refetchInterval?: number | ((query: { state: { error: Error | null } }) => number | false);
  enabled?: boolean;
}

export function endsSession(error: unknown): error is Problem {
  return error instanceof Problem && (error.status === 401 || error.code === 'tenant_disabled');
}

export function createQueryClient(): QueryClient {
  const recheckIdentity = (error: Error): void => {
    if (endsSession(error)) void client.invalidateQueries({ queryKey: [IDENTITY] });
  };
  const client = new QueryClient({
    defaultOptions: {
      queries: {
        networkMode: 'always',
        retry: (failures, error) =>
          failures < 1 && !(error instanceof Problem && error.status >= 400 && error.status < 500),
      },
      // An answer may hold a secret, which must not stay in the cache once its dialog is closed.
      mutations: { networkMode: 'always', gcTime: 0 },
    },
    queryCache: new QueryCache({
      onError: (error, { queryKey }) => queryKey[0] !== IDENTITY && recheckIdentity(error),
    }),
    mutationCache: new MutationCache({ onError: recheckIdentity }),
  });
  return client;
}

export function useApi<Answer>(path: string, options: Options = {}): UseQueryResult<Answer> {
  return useQuery({ queryKey: [path], queryFn: () => request<Answer>('GET', path), ...options });
}

/** For a form: it is read once, when the form opens, so that its `etag` is that of the form's first values. */
export function useAsOpened<Answer>(path: string): UseQueryResult<Tagged<Answer>> {
  const queryFn = (): Promise<Tagged<Answer>> => request('GET', path);
  return useQuery({ queryKey: [path, useId()], queryFn, staleTime: 'static', gcTime: 0 });
}

/** Every page of a list. */
export function useAll<Item>(path: string, options: Options = {}): UseQueryResult<Item[]> {
  const queryFn = async (): Promise<Item[]> => {
    const items: Item[] = [];
    let cursor: string | null = null;
    do {
      const page: Page<Item> = await request('GET', withQuery(path, { limit: 1000, cursor }));
      items.push(...page.data);
      cursor = page.nextCursor;
    } while (cursor !== null);
    return items;
  };
  return useQuery({ queryKey: [path, 'all'], queryFn, ...options });
}

export const useCatalog = (): UseQueryResult<EventType[]> => useAll('/event-types');
export const useDialects = (): UseQueryResult<DialectView[]> => useAll('/dialects');

/** A change. What is on screen is read again after it, unless `leaves` says that the page's subject is gone. */
export function useChange<Result, Input = void>(
  change: (input: Input) => Promise<Result>,
  onDone?: (result: Result) => void,
  { leaves = false } = {},
): UseMutationResult<Result, Error, Input> {
  return useMutation({
    mutationFn: change,
    onSuccess: (result, _input, _state, { client }) => {
      void client.invalidateQueries({ refetchType: leaves ? 'none' : 'active' });
      onDone?.(result);
    },
  });
}
