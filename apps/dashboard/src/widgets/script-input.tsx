import { Textarea, type TextareaProps } from '@mantine/core';
import { useRef, type ReactNode } from 'react';

/** A text area with line numbers, since errors name their line. */
export function ScriptInput({
  value,
  badLine,
  ...props
}: TextareaProps & { value: string; badLine?: number | null }): ReactNode {
  const gutter = useRef<HTMLDivElement>(null);
  const numbers = value.split('\n').map((_, index) => (
    <div key={index} data-tone={index + 1 === badLine ? 'bad' : undefined}>
      {index + 1}
    </div>
  ));
  return (
    <Textarea
      className="mono-input script-input"
      rows={24}
      wrap="off"
      resize="vertical"
      spellCheck={false}
      autoCapitalize="off"
      leftSectionWidth={44}
      leftSection={
        <div ref={gutter} className="gutter mono" aria-hidden>
          {numbers}
        </div>
      }
      onScroll={({ currentTarget }) => gutter.current?.scrollTo(0, currentTarget.scrollTop)}
      value={value}
      {...props}
    />
  );
}
