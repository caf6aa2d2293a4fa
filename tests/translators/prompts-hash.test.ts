import { expect, test } from "vitest";
import { agentWordingHash, promptsHashOf, whyOtherPrompts } from "../../src/translators/prompts-hash.ts";

const RELEASED = "15a2cb1a5826";

test.each(["executable", "library"] as const)("a run of only the kind %s has the released hash", (type) => {
  expect(promptsHashOf([{ type }])).toBe(RELEASED);
});

test("a run is refused if any of its wording is not this release's", () => {
  expect(whyOtherPrompts(RELEASED)).toBeUndefined();
  expect(whyOtherPrompts("other")).toContain(`began with the prompts other, and this release has ${RELEASED}`);
  expect(whyOtherPrompts(`${RELEASED}+other`)).toBeDefined();
});

// A stored agent makes no further call under another wording, so a new one must go beside the old.
test("what agents are told keeps its hash", () => {
  expect(agentWordingHash()).toBe("e061a04399da");
});
