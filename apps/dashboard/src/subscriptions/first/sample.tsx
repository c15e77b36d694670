import { Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import { sampleReceiver } from '#dialects';
import { useDialects } from '../../api/queries.js';
import { Mono } from '../../widgets/marks.js';
import { Program } from '../../widgets/program.js';

/** How a dialect signs, and a receiver that checks it. */
export function Sample({
  dialect: name,
  isServer = true,
}: {
  dialect: string;
  isServer?: boolean;
}): ReactNode {
  const dialect = useDialects().data?.find((each) => each.name === name);
  if (!dialect?.signature) return null;
  const { signature, handshake } = dialect;

  return (
    <Stack gap={6}>
      <div>
        The header <Mono>{signature.header}</Mono> holds the HMAC-{signature.algorithm.toUpperCase()} of{' '}
        <Mono>{signature.content}</Mono>, in {signature.encoding}. Refuse any request in which it is wrong.
        {!isServer && " Headers come as a message's headers or attributes, or as an object's metadata."}
        {isServer && handshake !== 'none' && ` Your receiver must also answer the ${handshake} handshake.`}
      </div>
      {isServer && (
        <Program
          role="receiver"
          variables="SECRET=…"
          textIn={(language) => sampleReceiver(dialect, language)}
        />
      )}
    </Stack>
  );
}
