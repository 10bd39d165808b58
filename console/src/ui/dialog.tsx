import { Button, type ButtonProps, Modal } from '@mantine/core';
import { Fragment, type ReactNode, useEffect, useState } from 'react';
import { useMe } from '../shell/me.ts';

/** One dialog at a time, held above the pages, so that it outlives the row or the page that opened it. */
let show: (dialog: ReactNode) => void = () => undefined;
let opener: Element | null = null;
let opened = 0;

export function openDialog(dialog: ReactNode): void {
  opener ??= document.activeElement;
  show(<Fragment key={opened++}>{dialog}</Fragment>);
}

export function closeDialog(): void {
  show(null);
}

export function DialogHost(): ReactNode {
  const [dialog, setDialog] = useState<ReactNode>(null);
  useEffect(() => {
    show = setDialog;
    if (dialog || !opener) return;
    (opener instanceof HTMLElement && opener.isConnected ? opener : document.querySelector('h1'))?.focus();
    opener = null;
  }, [dialog]);
  return dialog;
}

interface DialogProps {
  title: string;
  children: ReactNode;
  /** Only a button of its own closes it. */
  insistent?: boolean;
  size?: string;
}

export function Dialog({ title, children, insistent, size = 'lg' }: DialogProps): ReactNode {
  useEffect(() => {
    if (insistent) return;
    addEventListener('hashchange', closeDialog);
    return () => removeEventListener('hashchange', closeDialog);
  }, [insistent]);
  return (
    <Modal
      opened
      onClose={closeDialog}
      title={title}
      size={size}
      returnFocus={false}
      closeOnClickOutside={false}
      closeOnEscape={!insistent}
      withCloseButton={!insistent}
      closeButtonProps={{ 'aria-label': 'Close' }}
      styles={{ title: { fontWeight: 650, lineHeight: 1.3, overflowWrap: 'anywhere' } }}
    >
      {children}
    </Modal>
  );
}

type DialogButtonProps = ButtonProps & { opens: ReactNode; 'aria-label'?: string };

export function DialogButton({ opens, ...props }: DialogButtonProps): ReactNode {
  return <Button variant="default" aria-haspopup="dialog" onClick={() => openDialog(opens)} {...props} />;
}

/** A button in a table. `of` tells a screen reader which row it is in. */
export function RowButton({ of, label, ...props }: DialogButtonProps & { of: string; label: string }): ReactNode {
  return (
    <DialogButton size="compact-sm" fz="xs" aria-label={`${label} ${of}`} {...props}>
      {label}
    </DialogButton>
  );
}

/** A page's main button. Only an admin sees it. */
export function NewButton({ noun, opens }: { noun: string; opens: ReactNode }): ReactNode {
  return useMe().isAdmin && <DialogButton variant="filled" opens={opens}>{`New ${noun}`}</DialogButton>;
}
