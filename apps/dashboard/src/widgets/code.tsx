import { Button, Group, SegmentedControl, Textarea, type TextareaProps } from '@mantine/core';
import { useClipboard } from '@mantine/hooks';
import { IconCheck, IconCopy } from '@tabler/icons-react';
import { useMemo, useState, type ReactNode } from 'react';
import { indentedJson } from '#values';
import { useIdentity } from '../session/session.js';
import { Panel } from './layout.js';

/** Past this, an element for each token would make the page slow. */
const LONGEST_COLOURED = 50_000;
const STRING_OR_SCALAR = /("(?:[^"\\]|\\.)*":?|-?\d[-+.\deE]*|true|false|null)/;

function coloured(json: string): ReactNode {
  if (json.length > LONGEST_COLOURED) return json;
  return json.split(STRING_OR_SCALAR).map((part, index) => {
    if (index % 2 === 0) return part;
    const tone = part.endsWith(':') ? 'busy' : part.startsWith('"') ? 'good' : 'warn';
    return (
      <span key={index} data-tone={tone}>
        {part}
      </span>
    );
  });
}

/** Text in a box that scrolls. `json` lays it out, and changes nothing but the space between tokens. */
export function Code({ label, text, json }: { label: string; text: string; json?: boolean }): ReactNode {
  const content = useMemo(() => (json ? coloured(indentedJson(text)) : text), [text, json]);
  return (
    <pre className="code mono" role="group" aria-label={label} tabIndex={0}>
      {content}
    </pre>
  );
}

export function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

export function RequestHead({
  label,
  line,
  headers,
}: {
  label: string;
  line: string;
  headers: Record<string, string>;
}): ReactNode {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  return <Code label={label} text={[line, ...lines].join('\n')} />;
}

/** Browsers deny the clipboard to plain HTTP pages, and to frames that were not granted it. */
export function CopyButton({ text, size = 'xs' }: { text: string; size?: 'xs' | 'sm' }): ReactNode {
  const { copy, copied, error } = useClipboard();
  const Icon = copied ? IconCheck : IconCopy;
  return (
    <Button
      variant="default"
      size={size}
      flex="none"
      leftSection={<Icon size={16} />}
      onClick={() => copy(text)}
      aria-live="polite"
    >
      {copied ? 'Copied' : error ? 'Select and copy it' : 'Copy'}
    </Button>
  );
}

export function PayloadPanel({ title, text }: { title: string; text: string }): ReactNode {
  const [view, setView] = useState('Formatted');
  const isJson = useMemo(() => isJsonText(text), [text]);
  if (!useIdentity().seesPayloads)
    return <Panel title={title}>Reading it needs the payloads permission.</Panel>;
  const tools = (
    <Group gap="xs">
      <SegmentedControl
        size="xs"
        aria-label="Layout"
        data={['Formatted', 'Exact']}
        value={view}
        onChange={setView}
      />
      <CopyButton text={text} />
    </Group>
  );
  return (
    <Panel title={title} aside={tools}>
      <Code label={`${title} text`} text={text} json={view === 'Formatted' && isJson} />
    </Panel>
  );
}

export function JsonInput(props: TextareaProps): ReactNode {
  return (
    <Textarea
      className="mono-input"
      rows={6}
      resize="vertical"
      spellCheck={false}
      autoCapitalize="off"
      {...props}
    />
  );
}
