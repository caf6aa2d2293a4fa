import { describe, expect, test } from "vitest";
import { readProgram } from "../../src/corpus/read-program.ts";
import { type AcceptedDifference, isAccepted } from "../../src/domain/accepted-differences.ts";
import { describeAcceptedDifferences } from "../../src/domain/program.ts";
import { exactStream, type Vector } from "../../src/domain/vector.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler } from "../support/programs.ts";

function read(toml?: string) {
  const path = writeTree(scratch(), { ...doubler(), ...(toml !== undefined && { "accepted-differences.toml": toml }) });
  return readProgram({ path, name: "p", collection: "c", type: "executable" }, {});
}

const TYPO = '[[difference]]\nreason = "a typo in the C"\npart = "stderr"\nc = "recieved"\nrust = "received"\n';

describe("the file", () => {
  test.each([
    ["as written", TYPO],
    ["as Windows saves it", `\uFEFF${TYPO.replaceAll("\n", "\r\n")}`],
  ])("is read %s", async (_, toml) => {
    expect(describeAcceptedDifferences(await read(toml))).toEqual([
      'stderr may have "received" for "recieved" (a typo in the C)',
    ]);
  });

  test("changes nothing in a program while it lists no difference", async () => {
    expect(await read("# none yet\n")).toStrictEqual(await read());
  });

  test.each([
    ['part = "stdout"', /reason/],
    ['reason = "r"', /needs a part, a vector or an argument/],
    ['reason = "r"\npart = "output"', /must be "stdout", "stderr", "exit code" or "file PATH"/],
    ['reason = "r"\npart = "stdout"\nc = "a"', /needs both c and rust/],
    ['reason = "r"\npart = "exit code"\nc = "1"\nrust = "2"', /for stdout and stderr only/],
    ['reason = "r"\npart = "stdout"\nvector = "9.json"', /names 9\.json, which is not in test_vectors/],
    ['reason = "r"\npart = "stdout"\nvectors = "1.json"', /vectors/],
  ])("is refused, by name, for %j", async (entry, cause) => {
    const reading = read(`[[difference]]\n${entry}\n`);
    await expect(reading).rejects.toThrow(/^accepted-differences\.toml: /);
    await expect(reading).rejects.toThrow(cause);
  });
});

describe("a difference", () => {
  function accepts(differences: Partial<AcceptedDifference>[], expected: string, actual: string) {
    const vector = { name: "1.json", argv: ["-v"], stdout: exactStream(Buffer.from(expected)) } as Vector;
    const all = differences.map((difference) => ({ reason: "r", part: "stdout", ...difference }));
    return isAccepted(all, vector, "stdout", { stdout: Buffer.from(actual), stderr: Buffer.alloc(0) });
  }

  test.each([
    ["teh cat, teh dog", "the cat, the dog", true],
    ["teh cat, teh dog", "the cat, teh dog", true],
    ["teh colour", "the colours", true],
    ["sorry, teh end", "the end", true],
    ["teh cat", "the cow", false],
    ["teh cat", "the cat\n", false],
    ["the cat", "teh cat", false],
    ["teh cat", "", false],
    ["", "usage", true],
    ["", "usage!", false],
    ["cat", "usagecat", false],
  ])("in words, from %j to %j, is accepted: %s", (expected, actual, verdict) => {
    const swaps = [
      { c: "teh", rust: "the" },
      { c: "colour", rust: "colours" },
      { c: "sorry, ", rust: "" },
      { c: "", rust: "usage" },
    ];
    expect(accepts(swaps, expected, actual)).toBe(verdict);
  });

  test.each([
    [{}, true],
    [{ vector: "1.json", argument: "-v" }, true],
    [{ vector: "2.json" }, false],
    [{ argument: "-h" }, false],
    [{ argument: "" }, false],
    [{ part: "stderr" }, false],
    [{ part: undefined, argument: "-v" }, true],
    [{ part: undefined, argument: "-h" }, false],
  ])("in a whole part, for %j, is accepted: %s", (where, verdict) => {
    expect(accepts([where], "1.0", "2.0")).toBe(verdict);
  });
});
