/** The dialog follows the address: whatever closes it asks the address to. */
import { useLayoutEffect, useRef } from "preact/hooks";
import { closeTrial, useOpenTrial } from "./trial-address.tsx";
import { Trial, TrialHeader } from "./trial.tsx";

export function TrialDialog() {
  const dialog = useRef<HTMLDialogElement>(null);
  const { path, trial } = useOpenTrial();
  useLayoutEffect(() => {
    if (!path) return dialog.current?.close();
    dialog.current?.showModal();
    dialog.current?.scrollTo(0, 0);
  }, [path, trial]);

  // A selection that is dragged across the dialog's edge ends in a click on the dialog, as one on the backdrop does.
  const isOnBackdrop = useRef(false);
  const onPointerDown = ({ target }: Event) => (isOnBackdrop.current = target === dialog.current);
  const onPointerUp = ({ target }: Event) => (isOnBackdrop.current &&= target === dialog.current);
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    closeTrial();
  };
  return (
    <dialog
      ref={dialog}
      aria-labelledby="trial-title"
      {...{ onPointerDown, onPointerUp, onKeyDown }}
      onClick={({ target }) => target === dialog.current && isOnBackdrop.current && closeTrial()}
      onClose={() => path && !dialog.current?.open && closeTrial()}
    >
      {trial && <Trial key={trial} trial={trial} />}
      {path && !trial && (
        <article>
          <TrialHeader name={path} />
          <p class="empty">This page has no such trial.</p>
        </article>
      )}
    </dialog>
  );
}
