import { Button, Group, Stack } from '@mantine/core';
import { useEffect, useRef, useState, type ChangeEvent, type ReactNode } from 'react';
import { invalidField, parseJson, Refusal, type FieldError, type Json } from '#values';
import { Problem } from '../api/client.js';
import { useChange } from '../api/queries.js';
import { Notice } from './layout.js';
import { useUnsaved } from './unsaved.js';
import { errorInWords } from '../words/fields.js';

type NamesOf<Values, Type> = {
  [Name in keyof Values]: Values[Name] extends Type ? Name : never;
}[keyof Values] &
  string;

/** A value is named by its path in the request, which is how the API's errors find their fields. */
export interface FormState<Values> {
  values: Values;
  set: <Name extends keyof Values & string>(name: Name, value: Values[Name]) => void;
  errorAt: (path: string) => string | undefined;
  text: (name: NamesOf<Values, string>) => {
    value: string;
    error: string | undefined;
    onChange: (event: { target: { value: string } }) => void;
  };
  flag: (name: NamesOf<Values, boolean>) => {
    checked: boolean;
    onChange: (event: ChangeEvent<HTMLInputElement>) => void;
  };
  submit: () => void;
  busy: boolean;
  /** It holds something that has not been saved. */
  isDirty: boolean;
  failure: Error | null;
  /** What went wrong that no field shows. */
  remainder: string | undefined;
}

function isUnder({ field }: FieldError, path: string): boolean {
  return field === path || field.startsWith(`${path}.`) || field.startsWith(`${path}[`);
}

function sentences(errors: FieldError[], path?: string): string | undefined {
  return errors.map((error) => errorInWords(error, path)).join(' ') || undefined;
}

export function useForm<Values extends object, Result>(
  initial: Values,
  send: (values: Values) => Promise<Result>,
  onDone?: (result: Result) => void,
  /** With `mayOnlyTry`, a success does not show that the values are saved. */
  options?: { leaves?: boolean; mayOnlyTry?: boolean },
): FormState<Values> {
  const [values, setValues] = useState(initial);
  const [mended, setMended] = useState<string[]>([]);
  const [saved, setSaved] = useState(initial);
  const { mutate, isPending, error } = useChange(send, onDone, options);
  const isDirty = JSON.stringify(values) !== JSON.stringify(saved);
  useUnsaved(isDirty || isPending);
  const errors = error instanceof Problem || error instanceof Refusal ? error.errors : [];
  const open = errors.filter((each) => !mended.some((name) => isUnder(each, name)));
  const homeless = errors.filter((each) => !Object.keys(values).some((name) => isUnder(each, name)));

  const errorAt = (path: string): string | undefined =>
    sentences(
      open.filter((each) => isUnder(each, path)),
      path,
    );
  const set = (name: string, value: unknown): void => {
    setValues((before) => ({ ...before, [name]: value }));
    setMended((before) => (before.includes(name) ? before : [...before, name]));
  };
  return {
    values,
    set,
    errorAt,
    text: (name) => ({
      value: values[name] as string,
      error: errorAt(name),
      onChange: ({ target }) => set(name, target.value),
    }),
    flag: (name) => ({
      checked: values[name] as boolean,
      onChange: ({ target }) => set(name, target.checked),
    }),
    submit() {
      setMended([]);
      mutate(values, { onSuccess: () => options?.mayOnlyTry || setSaved(values) });
    },
    busy: isPending,
    isDirty,
    failure: error,
    remainder: errors.length > 0 ? sentences(homeless) : error?.message,
  };
}

/** A field's JSON, or null if it is blank. */
export function jsonField(name: string, text: string): Json {
  try {
    return text.trim() === '' ? null : parseJson(text);
  } catch (error) {
    throw invalidField(name, (error as Error).message);
  }
}

/** Text that is no number is passed on, for the API to say what the field takes. */
export function numberField(text: string): number | string | null {
  if (text.trim() === '') return null;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Words between commas or spaces, or null if it is blank. */
export function listField(text: string): string[] | null {
  return text.match(/[^\s,;]+/g);
}

/** The name for something new, which becomes a part of a path. */
export function newName(field: string, typed: string): string {
  if (/^\.*$/.test(typed.trim())) throw invalidField(field, 'Is required.');
  return typed.trim();
}

export interface FormProps {
  form: Pick<FormState<unknown>, 'submit' | 'busy' | 'isDirty' | 'failure' | 'remainder'>;
  submit: string;
  dismiss?: string;
  danger?: boolean;
  disabled?: boolean;
  onCancel?: () => void;
  children: ReactNode;
}

export function Form({
  form,
  submit,
  dismiss = 'Cancel',
  danger,
  disabled,
  onCancel,
  children,
}: FormProps): ReactNode {
  const element = useRef<HTMLFormElement>(null);
  useEffect(() => {
    if (form.failure) element.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [form.failure]);
  return (
    <form
      ref={element}
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!form.busy) form.submit();
      }}
    >
      <Stack>
        {children}
        {form.remainder && (
          <Notice tone="bad" title="That did not work">
            {form.remainder}
          </Notice>
        )}
        <Group justify="flex-end" gap="xs" grow={!onCancel}>
          {onCancel && (
            <Button variant="default" disabled={form.busy} onClick={onCancel}>
              {dismiss}
            </Button>
          )}
          <Button type="submit" color={danger ? 'red' : undefined} loading={form.busy} disabled={disabled}>
            {submit}
          </Button>
        </Group>
      </Stack>
    </form>
  );
}
