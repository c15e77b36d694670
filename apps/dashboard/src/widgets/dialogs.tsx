import { Button, Group, Modal, Stack, TextInput } from '@mantine/core';
import { useEffect, useState, type ReactNode } from 'react';
import type { Tagged } from '#contracts';
import { request } from '../api/client.js';
import { useAsOpened } from '../api/queries.js';
import { CopyButton } from './code.js';
import { Form, useForm, type FormProps } from './form.js';
import { Notice } from './layout.js';
import { Loaded } from './loaded.js';
import { ask, askToDiscard, useQuestion } from './unsaved.js';

export interface Closable {
  onClose: () => void;
}

/** Is open while it is rendered, and gives the focus back to what had it. */
export function Dialog({
  title,
  wide,
  isOnTop,
  onClose,
  children,
}: Closable & { title: string; wide?: boolean; isOnTop?: boolean; children: ReactNode }): ReactNode {
  const [opener] = useState(document.activeElement as HTMLElement | null);
  useEffect(() => () => opener?.focus(), [opener]);
  const isCovered = !!useQuestion() && !isOnTop;
  return (
    <Modal
      opened
      title={<strong>{title}</strong>}
      size={wide ? 'xl' : 'lg'}
      onClose={onClose}
      zIndex={isOnTop ? 300 : 200}
      closeOnEscape={!isCovered}
      closeOnClickOutside={false}
      returnFocus={false}
    >
      {children}
    </Modal>
  );
}

/** Once its request has left, it stays until it can show the result. */
export function FormDialog({
  title,
  wide,
  onClose,
  ...form
}: Closable & FormProps & { title: string; wide?: boolean }): ReactNode {
  const { busy, isDirty } = form.form;
  const close = (): void => (busy ? undefined : isDirty ? askToDiscard(onClose) : onClose());
  return (
    <Dialog title={title} wide={wide} onClose={close}>
      {' '}
      <Form {...form} onCancel={onClose} />
    </Dialog>
  );
}

/** Shows what `ask` asks, above any other dialog. */
export function Questions(): ReactNode {
  const question = useQuestion();
  if (!question) return null;
  const close = (): void => ask(undefined);
  const goOn = (): void => {
    close();
    question.goOn();
  };
  return (
    <Dialog title={question.title} isOnTop onClose={close}>
      <Stack>
        <div>{question.text}</div>
        <Group justify="flex-end" gap="xs">
          <Button variant="default" data-autofocus onClick={close}>
            Go back
          </Button>
          <Button color="red" onClick={goOn}>
            {question.verb}
          </Button>
        </Group>
      </Stack>
    </Dialog>
  );
}

/** Reads what is at `path` afresh, for a dialog that edits it. */
export function Editing<Stored>({
  path,
  onClose,
  children,
}: Closable & { path: string; children: (stored: Tagged<Stored>) => ReactNode }): ReactNode {
  const query = useAsOpened<Stored>(path);
  if (query.data) return children(query.data);
  return (
    query.error && (
      <Dialog title="Edit" onClose={onClose}>
        <Loaded query={query}>{children}</Loaded>
      </Dialog>
    )
  );
}

interface DeletionProps extends Closable {
  title: string;
  verb?: string;
  path: string;
  /** A word that must be typed first. */
  guard?: string;
  /** Leaves a page that showed what is now gone. */
  onGone?: () => void;
  children: ReactNode;
}

export function DeletionDialog({
  title,
  verb = 'Delete',
  path,
  guard,
  onGone,
  onClose,
  children,
}: DeletionProps): ReactNode {
  const form = useForm({ typed: '' }, () => request('DELETE', path), onGone ?? onClose, { leaves: !!onGone });
  return (
    <FormDialog
      title={title}
      form={form}
      submit={verb}
      danger
      disabled={!!guard && form.values.typed !== guard}
      onClose={onClose}
    >
      <div>{children}</div>
      {guard && (
        <TextInput
          label={`Type ${guard} to confirm`}
          autoComplete="off"
          data-autofocus
          {...form.text('typed')}
        />
      )}
    </FormDialog>
  );
}

interface SecretProps extends Closable {
  title: string;
  label: string;
  secret: string;
  children: ReactNode;
}

export function SecretDialog({ title, label, secret, onClose, children }: SecretProps): ReactNode {
  return (
    <Dialog title={title} onClose={onClose}>
      <Stack>
        <Notice tone="warn" title="Copy it now: it is shown only once">
          {children}
        </Notice>
        <Group gap="xs" align="flex-end" wrap="nowrap">
          <TextInput
            label={label}
            value={secret}
            readOnly
            flex={1}
            className="mono-input"
            data-autofocus
            onFocus={({ target }) => target.select()}
          />
          <CopyButton text={secret} size="sm" />
        </Group>
        <Button onClick={onClose} ml="auto">
          Done
        </Button>
      </Stack>
    </Dialog>
  );
}
