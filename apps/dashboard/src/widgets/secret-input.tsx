import { Button, Group, Input, Stack, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { HIDDEN } from '../api/saving.js';
import { JsonInput } from './code.js';

interface Props {
  label: string;
  /** For a row that has no visible labels. */
  isBare?: boolean;
  isLong?: boolean;
  /** Default: whether it began as the mask. */
  isStored?: boolean;
  value: string;
  error?: string;
  onChange: (event: { target: { value: string } }) => void;
}

/** A stored secret is kept or replaced. Its mask is never in a field, so it cannot become part of a value. */
export function SecretInput({ label, isBare, isLong, isStored, ...field }: Props): ReactNode {
  const [wasStored] = useState(field.value === HIDDEN);
  const [isTouched, setTouched] = useState(false);
  const isKept = field.value === HIDDEN;
  const toggle = (): void => {
    setTouched(true);
    field.onChange({ target: { value: isKept ? '' : HIDDEN } });
  };
  const verb = isKept ? 'Replace' : 'Keep the stored one';
  const button = (isStored ?? wasStored) && (
    <Button size="xs" variant="default" aria-label={`${verb}: ${label}`} mr="auto" onClick={toggle}>
      {verb}
    </Button>
  );
  const named = { ...(isBare ? { 'aria-label': label } : { label }), autoFocus: isTouched, ...field };
  return (
    <Stack gap={4} flex={1}>
      {isKept ? (
        <Input.Wrapper label={!isBare && label} labelElement="div" error={field.error}>
          <Group gap="xs" mih={36}>
            Stored {button}
          </Group>
        </Input.Wrapper>
      ) : (
        <>
          {isLong ? (
            <JsonInput rows={3} {...named} />
          ) : (
            <TextInput type="password" autoComplete="new-password" {...named} />
          )}
          {button}
        </>
      )}
    </Stack>
  );
}
