export function hasOpenDialog(): boolean {
  return document.querySelector("dialog[open]") !== null;
}

/** When the control with the focus is removed, hidden or disabled, the focus stays in its dialog. */
export function keepFocusInDialogs(): void {
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.tabIndex = -1;
    const mend = (): void => {
      const focused = document.activeElement;
      const isSound =
        focused?.closest("dialog") && focused.checkVisibility() && !focused.matches(":disabled");
      if (dialog.open && !isSound) dialog.focus({ preventScroll: true });
    };
    const changes = { subtree: true, childList: true, attributes: true };
    new MutationObserver(mend).observe(dialog, changes);
  }
}
