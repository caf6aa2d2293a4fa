import { expect, test } from "vitest";
import { scrub } from "../../src/grading/tool.ts";
import { CONFINED_PATHS } from "../../src/sandbox/sandbox.ts";

test("a panic in an exported function keeps its message, and loses the trace, whose addresses vary", () => {
  const second = "thread '<unnamed>' (7) panicked at library/core/src/panicking.rs:225:5:";
  const trace = "panic in a function that cannot unwind\nstack backtrace:\n   0:     0x7f3311487dca - <unknown>\n";
  const said = `thread '<unnamed>' (7) panicked at lib.rs:6:70:\nexplicit panic\n\n${second}\n${trace}`;
  expect(scrub(said, CONFINED_PATHS)).toBe("thread '<unnamed>' panicked at lib.rs:6:70:\nexplicit panic\n");
});
