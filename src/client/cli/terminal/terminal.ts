/** Every command's messages on standard error, and Ctrl-C. */
import { printable } from "../../../domain/text/display.ts";

let footer: { clear(): void; draw(): void } | undefined;

/** Messages then go above this, a view that redraws itself. */
export function keepBelow(view: typeof footer): void {
  footer = view;
}

export function say(message: string): void {
  footer?.clear();
  process.stderr.write(`${printable(message)}\n`);
  footer?.draw();
}

export const INTERRUPTED = 130;

/** Aborts on Ctrl-C or SIGTERM. Another one, a second or more later, ends the process at once. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  let first = 0;
  const onSignal = () => {
    // npm passes on a Ctrl-C that we have had from the terminal too.
    if (first && Date.now() - first > 1000) process.exit(INTERRUPTED);
    if (first) return;
    first = Date.now();
    say("Stopping.");
    controller.abort();
  };
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, onSignal);
  return controller.signal;
}
