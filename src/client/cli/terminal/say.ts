import { printable } from "../../../domain/text/printable.ts";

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
