import { expect, test } from "vitest";
import { onlyNamesFunctions } from "../../src/grading/shortcuts/judge-build.ts";

test.each([".type f,@function", ".type {0}, %function", ".type f STT_FUNC", ".symver f, g@@V_1", "jmp {0}"])(
  "`%s` only names a function",
  (statement) => {
    expect(onlyNamesFunctions(statement)).toBe(true);
  },
);

test.each(["@gnu_indirect_function", "STT_GNU_IFUNC", "10", "{0}"])(
  "the type %s may have the loader run one",
  (type) => {
    expect(onlyNamesFunctions(`.type f, ${type}`)).toBe(false);
  },
);
