import { ActionIcon, Button, Group, Input, Stack, TextInput } from '@mantine/core';
import { IconPlus, IconTrash } from '@tabler/icons-react';
import type { ReactNode } from 'react';
import type { FormState } from '../../widgets/form.js';
import { HIDDEN } from '../../api/saving.js';
import { SecretInput } from '../../widgets/secret-input.js';
import { keepsValue, type Draft, type Header } from './draft.js';

export function HeaderFields({ form }: { form: FormState<Draft> }): ReactNode {
  const { headers } = form.values;
  const change = (index: number, changes: Partial<Header>): void =>
    form.set('headers', headers.with(index, { ...headers[index]!, ...changes }));
  const errors = headers.map(({ name }) => form.errorAt(`headers.${name.trim()}`));
  return (
    <Input.Wrapper
      label="Custom headers"
      labelElement="div"
      description="Sent with every request. Their values are never shown again."
      error={!errors.some(Boolean) && form.errorAt('headers')}
    >
      <Stack gap="xs" my="xs">
        {headers.map(({ name, value, storedAs }, index) => (
          <Group key={index} gap="xs" wrap="nowrap" align="flex-start">
            <TextInput
              aria-label={`Name of header ${index + 1}`}
              placeholder="X-Api-Token"
              flex={1}
              value={name}
              error={errors[index]}
              onChange={({ target }) => change(index, { name: target.value })}
            />
            <SecretInput
              label={`Value of header ${index + 1}`}
              isBare
              isStored={keepsValue({ name, storedAs })}
              value={value === HIDDEN && !keepsValue({ name, storedAs }) ? '' : value}
              onChange={({ target }) => change(index, { value: target.value })}
            />
            <ActionIcon
              variant="default"
              size="input-sm"
              aria-label={`Remove header ${index + 1}`}
              onClick={() => form.set('headers', headers.toSpliced(index, 1))}
            >
              <IconTrash size={16} />
            </ActionIcon>
          </Group>
        ))}
        <Button
          variant="default"
          size="xs"
          mr="auto"
          leftSection={<IconPlus size={14} />}
          onClick={() => form.set('headers', [...headers, { name: '', value: '' }])}
        >
          Add a header
        </Button>
      </Stack>
    </Input.Wrapper>
  );
}
