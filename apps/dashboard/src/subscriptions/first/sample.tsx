import { Group, SegmentedControl, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { useDialects } from '../../api/queries.js';
import { Code, CopyButton } from '../../widgets/code.js';
import { Aside, Mono } from '../../widgets/marks.js';
import { LANGUAGES, sampleReceiver } from './sample-receiver.js';

/** How a dialect signs, and a receiver that checks it. */
export function Sample({
  dialect: name,
  isServer = true,
}: {
  dialect: string;
  isServer?: boolean;
}): ReactNode {
  const [language, setLanguage] = useState<keyof typeof LANGUAGES>('Node');
  const dialect = useDialects().data?.find((each) => each.name === name);
  if (!dialect?.signature) return null;
  const { signature, handshake } = dialect;
  const sample = isServer && sampleReceiver(dialect, language);
  return (
    <Stack gap={6}>
      <div>
        The header <Mono>{signature.header}</Mono> holds the HMAC-{signature.algorithm.toUpperCase()} of{' '}
        <Mono>{signature.content}</Mono>, in {signature.encoding}. Refuse any request in which it is wrong.
        {!isServer && " Headers come as a message's headers or attributes, or as an object's metadata."}
        {isServer && handshake !== 'none' && ` Your receiver must also answer the ${handshake} handshake.`}
      </div>
      {sample && (
        <>
          <Group justify="space-between">
            <Aside>
              This receiver does so. Save it, and run <Mono>SECRET=… {LANGUAGES[language].command}</Mono>
            </Aside>
            <Group gap="xs">
              <SegmentedControl
                size="xs"
                aria-label="Language"
                data={Object.keys(LANGUAGES)}
                value={language}
                onChange={(chosen) => setLanguage(chosen as typeof language)}
              />
              <CopyButton text={sample} />
            </Group>
          </Group>
          <Code label="Sample receiver" text={sample} />
        </>
      )}
    </Stack>
  );
}
