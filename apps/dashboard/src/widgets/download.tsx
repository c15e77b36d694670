import { Button } from '@mantine/core';
import type { ReactNode } from 'react';
import { useChange } from '../api/queries.js';

interface Props {
  file: string;
  read: () => Promise<string[]>;
  children: ReactNode;
}

/** A link could not carry the key, so the page reads the file and hands it over. */
export function DownloadButton({ file, read, children }: Props): ReactNode {
  const { mutate, isPending, error } = useChange(async () => {
    const href = URL.createObjectURL(new Blob(await read()));
    Object.assign(document.createElement('a'), { href, download: file }).click();
    URL.revokeObjectURL(href);
  });
  return (
    <Button variant="default" loading={isPending} title={error?.message} onClick={() => mutate()}>
      {error ? 'That failed. Try again' : children}
    </Button>
  );
}
