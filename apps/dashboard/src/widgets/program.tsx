import { Group, SegmentedControl } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { LANGUAGES, type LanguageName } from '#dialects';
import { Code, CopyButton } from './code.js';
import { Aside, Mono } from './marks.js';

interface Props {
  role: 'receiver' | 'producer';
  /** What it needs in its environment. */
  variables: string;
  textIn: (language: LanguageName) => string | undefined;
}

/** A sample program, in a language of the reader's choice. */
export function Program({ role, variables, textIn }: Props): ReactNode {
  const [language, setLanguage] = useState<LanguageName>('Node');
  const [text, { command, files }] = [textIn(language), LANGUAGES[language]];
  if (!text) return null;
  return (
    <>
      <Group justify="space-between">
        <Aside>
          Save this {role}, and run <Mono>{`${variables} ${command} ${files[role]}`}</Mono>
        </Aside>
        <Group gap="xs">
          <SegmentedControl
            size="xs"
            aria-label="Language"
            data={Object.keys(LANGUAGES)}
            value={language}
            onChange={(chosen) => setLanguage(chosen as LanguageName)}
          />
          <CopyButton text={text} />
        </Group>
      </Group>
      <Code label={`Sample ${role}`} text={text} />
    </>
  );
}
