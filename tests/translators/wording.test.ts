import { expect, test } from "vitest";
import { AGENT_WORDING } from "../../src/translators/agent-wording.ts";
import { PROJECT_WORDING, SAFE_ONLY_WORDING } from "../../src/translators/project-wording.ts";
import { THIN_WRAPPERS, WORDING } from "../../src/translators/wording.ts";

test.each([
  ["one file", WORDING.system],
  ["a project or a crate", PROJECT_WORDING.system],
  ["an agent's project", AGENT_WORDING.rules],
])("the system prompt for %s gives the rules that the rank rests on", (_, prompt) => {
  for (const rule of ["inputs that you never see", "no raw pointer", THIN_WRAPPERS, "start no program"]) {
    expect(prompt).toContain(rule);
  }
});

test("--safe-only states the boundary of the score", () => expect(SAFE_ONLY_WORDING.rule).toContain(THIN_WRAPPERS));
