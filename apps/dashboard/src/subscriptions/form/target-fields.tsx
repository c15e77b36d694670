import { NativeSelect, SimpleGrid, TextInput, type InputWrapperProps } from '@mantine/core';
import type { ReactNode } from 'react';
import type { DestinationKind } from '#contracts';
import { useAll } from '../../api/queries.js';
import type { FormState } from '../../widgets/form.js';
import { SecretInput } from '../../widgets/secret-input.js';
import type { Target } from './draft.js';

type TargetForm = Pick<FormState<Target>, 'values' | 'set' | 'errorAt' | 'text'>;

const SWITCH = [
  { value: '', label: 'Default' },
  { value: 'true', label: 'On' },
  { value: 'false', label: 'Off' },
];

export function useDestinationKinds(): DestinationKind[] {
  return useAll<DestinationKind>('/destinations').data ?? [];
}

function DestinationInput({
  form,
  of,
}: {
  form: TargetForm;
  of: DestinationKind['fields'][number];
}): ReactNode {
  const { name, label, about, example, type, choices, required, secret } = of;
  const { destination } = form.values;
  const input = {
    label,
    value: String(destination[name] ?? ''),
    error: form.errorAt(`destination.${name}`),
    onChange({ target: { value } }: { target: { value: string } }) {
      form.set('destination', {
        ...destination,
        [name]: type === 'boolean' && value ? value === 'true' : value,
      });
    },
  };
  if (secret) return <SecretInput {...input} />;
  const described: Pick<InputWrapperProps, 'description' | 'inputWrapperOrder'> = {
    description: about,
    inputWrapperOrder: ['label', 'input', 'description', 'error'],
  };
  if (choices ?? type === 'boolean')
    return (
      <NativeSelect
        data={choices ? [{ value: '', label: 'None' }, ...choices] : SWITCH}
        {...described}
        {...input}
      />
    );
  return (
    <TextInput
      placeholder={example ?? (required ? undefined : 'Optional')}
      autoComplete="off"
      {...described}
      {...input}
    />
  );
}

/** Where a subscription delivers to. `children` is the field for a URL. */
export function TargetFields({ form, children }: { form: TargetForm; children: ReactNode }): ReactNode {
  const { module, destination } = form.values;
  const modules = useAll<{ name: string }>('/modules').data?.map(({ name }) => name) ?? [];
  const kinds = useDestinationKinds();
  const kind = kinds.find(({ type }) => type === destination.type);
  // What it has stays a choice, also if that is no longer offered.
  const types = [...new Set([...kinds.map(({ type }) => type), String(destination.type ?? '')])].filter(
    Boolean,
  );
  const choices = [
    ...types.map((type) => ({
      value: `to ${type}`,
      label: kinds.find((one) => one.type === type)?.title ?? type,
    })),
    ...[...new Set([...modules, module])]
      .filter(Boolean)
      .map((name) => ({ value: name, label: `The module ${name}` })),
  ];
  const choose = (value: string): void => {
    const type = value.startsWith('to ') && value.slice(3);
    form.set('module', type ? '' : value);
    form.set('destination', type ? { type } : {});
  };
  return (
    <>
      {choices.length > 0 && (
        <NativeSelect
          label="Send to"
          description={kind?.about}
          inputWrapperOrder={['label', 'input', 'description', 'error']}
          data={[{ value: '', label: 'A URL' }, ...choices]}
          value={destination.type ? `to ${destination.type}` : module}
          error={form.errorAt('module') ?? form.errorAt('destination.type')}
          onChange={({ target }) => choose(target.value)}
        />
      )}
      {!module && !destination.type && children}
      {kind && kind.fields.length > 0 && (
        <SimpleGrid cols={{ base: 1, sm: 2 }} key={kind.type}>
          {kind.fields.map((field) => (
            <DestinationInput key={field.name} form={form} of={field} />
          ))}
        </SimpleGrid>
      )}
    </>
  );
}
