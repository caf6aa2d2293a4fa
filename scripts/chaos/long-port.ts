/** A generated C program, and a scripted model that ports it in many steps, each of which needs what earlier ones left. */
import { executable, prints, type Tree, under } from "../../tests/support/programs.ts";
import type { ProviderCall, ScriptedTurn } from "../../tests/support/providers/agent-provider.ts";

/** A part has ten functions of twenty lines, and takes twenty steps. */
const FUNCTIONS = 10;
const STATEMENTS = 16;
const STEPS_PER_PART = 20;
const PARTS_PER_BUILD = 3;
const WINDOW = 200_000;

const range = (length: number) => Array.from({ length }, (_, index) => index);
const factors = (part: number, index: number) => range(STATEMENTS).map((n) => 3 + 2 * (part * 977 + index * 31 + n));

function functionInC(part: number, index: number): string {
  const body = factors(part, index).map((factor) => `  x = (x ^ (x >> 7)) * ${factor}u;\n`);
  return `static unsigned f${part}_${index}(unsigned x)\n{\n${body.join("")}  return x;\n}\n`;
}

function functionInRust(part: number, index: number): string {
  const body = factors(part, index).map((factor) => `    x = (x ^ (x >> 7)).wrapping_mul(${factor});\n`);
  return `fn f${index}(mut x: u32) -> u32 {\n${body.join("")}    x\n}\n`;
}

function answer(parts: number, input: number): number {
  const all = range(parts).flatMap((part) => range(FUNCTIONS).flatMap((index) => factors(part, index)));
  return all.reduce((x, factor) => Math.imul(x ^ (x >>> 7), factor) >>> 0, input);
}

function mainInRust(parts: number): string {
  return `${range(parts)
    .map((part) => `mod part${part};\n`)
    .join("")}
fn main() {
    let mut x: u32 = std::env::args().nth(1).unwrap().parse().unwrap();
${range(parts)
  .map((part) => `    x = part${part}::all(x);\n`)
  .join("")}    println!("{x}");
}`;
}

const written = (redirection: string, text: string) => `cat ${redirection} <<'END'\n${text.trimEnd()}\nEND`;

export class LongPort {
  private readonly parts: number;
  readonly steps: number;
  readonly lines: number;
  readonly files: Tree;

  constructor(calls: number) {
    this.parts = Math.ceil(calls / STEPS_PER_PART);
    this.steps = this.parts * STEPS_PER_PART;
    const c = this.inC();
    this.lines = c.split("\n").length - 1;
    const vectors = [1, 21, 99_999].map((input) => ({ argv: [input], ...prints(`${answer(this.parts, input)}\n`) }));
    const config = `
[models.priced]
model = "anthropic/scripted"
price = { input = 1, output = 2 }
context_window = ${WINDOW}

[agents.scripted]
preset = "built-in"
model = "priced"
max_calls = ${this.steps + 10}
`;
    this.files = { ...under("corpus/long", executable(c, vectors)), "bench.toml": config };
  }

  /** It remembers nothing: the step and the temporary folder are read from the conversation. */
  turn(call: ProviderCall): { name: string; turn: ScriptedTurn } {
    const seen = [call.user, ...call.results].join("\n");
    const step = Number([...seen.matchAll(/did step (\d+)/g)].at(-1)?.[1] ?? -1) + 1;
    const folder = seen.match(/\/tmp\/tmp\.\w+/g)?.at(-1) ?? "";
    if (call.user.includes("replaced by your summary")) {
      return { name: `summary before ${step}`, turn: { text: `I did step ${step - 1}, and draft in ${folder}.` } };
    }
    const name = `step ${step}`;
    if (step === this.steps) return { name, turn: { text: "Done." } };
    // The agent summarises at two thirds of its window, which this count passes twice.
    const usage = { input: Math.ceil((WINDOW * call.step) / (0.55 * this.steps)) + 100, output: 50 };
    // The project's own list of steps shows a command that took effect twice, or not at all.
    const shell = `set -e\n${this.command(step, folder)}\necho ${step} >> steps.txt\ndate +%N\necho "did step ${step}"`;
    return { name, turn: { shell, usage, reasoning: step % 50 === 0 ? `Now step ${step}.` : undefined } };
  }

  private command(step: number, folder: string): string {
    const part = Math.floor(step / STEPS_PER_PART);
    const builtParts = part - (part % PARTS_PER_BUILD) + 1;
    const calls = range(FUNCTIONS).reduce((inner, index) => `f${index}(${inner})`, "x");
    return [
      "mktemp -d",
      part === 0 ? "sh ../build-c.sh > ~/c-binary" : `grep -A 3 'unsigned f${part}_0' -rh "$OXBENCH_SOURCE"`,
      ...range(FUNCTIONS).map((index) => written(`>> ${folder}/draft.rs`, functionInRust(part, index))),
      written(`>> ${folder}/draft.rs`, `pub fn all(x: u32) -> u32 {\n    ${calls}\n}`),
      `cd ${folder}; mkdir empty; ln -s draft.rs link; echo 'cp "$1/link" "$2"' > put; chmod +x put; cd -`,
      `rmdir ${folder}/empty; ${folder}/put ${folder} src/part${part}.rs`,
      written("> src/main.rs", mainInRust(part + 1)),
      part % PARTS_PER_BUILD === 0 ? "cargo build" : "seq 20000 >> /tmp/long.log",
      // Neither stale nor missing, though it was built many steps ago, from other sources than today's.
      `test "$(target/debug/driver 5)" = ${answer(builtParts, 5)}`,
      `test "$("$(tail -1 ~/c-binary)" 5)" = ${answer(this.parts, 5)}`,
      part % 2 === 0 ? `rm -r ${folder}` : `ls ${folder}`,
    ][step % STEPS_PER_PART];
  }

  private inC(): string {
    const names = range(this.parts).flatMap((part) => range(FUNCTIONS).map((index) => [part, index]));
    const calls = range(this.parts).map(
      (part) => `  x = ${range(FUNCTIONS).reduce((inner, index) => `f${part}_${index}(${inner})`, "x")};\n`,
    );
    return `#include <stdio.h>
#include <stdlib.h>
${names.map(([part, index]) => functionInC(part, index)).join("")}int main(int argc, char **argv)
{
  if (argc < 2) return 1;
  unsigned x = strtoul(argv[1], NULL, 10);
${calls.join("")}  printf("%u\\n", x);
  return 0;
}
`;
  }
}
