import { expect, test } from "vitest";
import { interleave } from "../../../src/domain/lists.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import { describeInput } from "../../../src/grading/differential/describe-input.ts";
import { weighByEdges } from "../../../src/grading/differential/inputs/search-the-c.ts";
import { takesBytes } from "../../../src/grading/search/seeds.ts";
import { listTargets } from "../../../src/grading/search/targets.ts";
import { dropIn } from "../../support/programs.ts";
import { programOf } from "../measures/grader-here.ts";

const WITH_ARGUMENTS = "int main(int argc, char **argv) { return argc > 1 && *argv[1]; }";

test("a client is a target if a vector gives it input, it reads some, or it is a fuzz target", async () => {
  const clients = {
    plain: "int main(void) { return 0; }",
    suite: WITH_ARGUMENTS,
    given: "int main(void) { return 0; }",
    example: WITH_ARGUMENTS,
    filter: "int main(void) { return getchar(); }",
    fuzz: "int LLVMFuzzerTestOneInput(const char *bytes, long size) { return 0; }",
  };
  const vectors = [{ client: "plain" }, { client: "given", stdin: "a,b" }];
  const tree = { ...dropIn({ clients, vectors }), "test_vectors/test-suite.json": '{"client": "suite"}' };
  const program = (await programOf("p", tree)).program as VectorProgram;
  const targets = listTargets(program, program.vectors);

  expect(targets.map(({ client }) => client)).toEqual(["given", "example", "filter", "fuzz"]);
  const [given, example, filter, fuzz] = targets;
  expect(given.madeUp).toEqual([]);
  expect(example.madeUp.map(describeInput)).toContain('client example, arguments ["input"], file "input" with "a,b"');
  expect(filter.madeUp.map(describeInput)).toContain('client filter, standard input "a,b"');
  expect(targets.map(({ seeds }) => takesBytes(seeds))).toEqual([false, false, false, true]);
  expect(fuzz.readsArguments).toBe(false);
});

test("clients take turns, and one that has run dry leaves its turns to the others", () => {
  expect([...interleave([[1, 2, 3], [], [4]])]).toEqual([1, 4, 2, 3]);
});

test("clients weigh as much as the edges that they reach, and split those that they have in common", () => {
  expect(weighByEdges([[1, 2, 2, 3, 4], [1, 2], []])).toEqual([4, 2, 1]);
});
