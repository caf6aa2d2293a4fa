/** What a regex of either dialect means, once its flags and shorthands are resolved. */
import type { CharSet } from "./character-sets.ts";

export type Tree =
  | { kind: "chars"; set: CharSet }
  | { kind: "sequence" | "choice"; parts: Tree[] }
  | { kind: "repeat"; body: Tree; min: number; max: number; lazy: boolean }
  | { kind: "edge"; of: "text-start" | "text-end" | "line-start" | "line-end" }
  | { kind: "boundary"; word: CharSet; negated: boolean }
  | { kind: "look"; body: Tree; behind: boolean; negated: boolean }
  | { kind: "atomic"; body: Tree }
  | Capture
  | { kind: "backreference"; to: Capture; ignoreCase: boolean; mayBeUnset: boolean };

export interface Capture {
  kind: "capture";
  number: number;
  body: Tree;
}

export const chars = (set: CharSet): Tree => ({ kind: "chars", set });
export const sequence = (...parts: Tree[]): Tree => ({ kind: "sequence", parts });
export const choice = (...parts: Tree[]): Tree => ({ kind: "choice", parts });
export const ahead = (body: Tree, negated = false): Tree => ({ kind: "look", body, behind: false, negated });
export const behind = (body: Tree, negated = false): Tree => ({ kind: "look", body, behind: true, negated });

/** The fewest or the most characters that a tree can match. */
export function width(tree: Tree, bound: "min" | "max"): number {
  switch (tree.kind) {
    case "chars":
      return 1;
    case "sequence":
      return tree.parts.reduce((sum, part) => sum + width(part, bound), 0);
    case "choice":
      return Math[bound](...tree.parts.map((part) => width(part, bound)));
    case "repeat":
      return width(tree.body, bound) * tree[bound] || 0;
    case "atomic":
    case "capture":
      return width(tree.body, bound);
    case "backreference":
      return width(tree.to, bound);
    default:
      return 0;
  }
}

const DEEPEST = 250;

/** A position in a pattern being read. */
export class Reader {
  private at = 0;
  private depth = 0;

  constructor(private readonly pattern: string) {}

  get done(): boolean {
    return this.at >= this.pattern.length;
  }

  sees(text: string): boolean {
    return this.pattern.startsWith(text, this.at);
  }

  eat(text: string): boolean {
    const seen = this.sees(text);
    if (seen) this.at += text.length;
    return seen;
  }

  /** Moves past a match of `sticky`, which must have the `y` flag. */
  take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.pattern);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  next(): string {
    return this.take(/./suy)?.[0] ?? this.fail("it ends too soon");
  }

  nested<T>(read: () => T): T {
    if (++this.depth > DEEPEST) this.fail(`more than ${DEEPEST} levels of nesting`);
    const result = read();
    this.depth--;
    return result;
  }

  fail(reason: string): never {
    throw new SyntaxError(`${reason}, at position ${this.at}`);
  }
}

export const CONTROL_ESCAPES: Record<string, number | undefined> = { a: 7, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The flags in force after `(?on-off)`. */
export function changeFlags(flags: string, on: string, off: string): string {
  return [...new Set(flags + on)].filter((flag) => !off.includes(flag)).join("");
}
