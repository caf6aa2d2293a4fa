/** Shortcuts that show only on unseen inputs, or where nothing is audited. conformance/forbidden.ts has the rest. */
import { expect, test } from "vitest";
import { chooseHeldOutVectors } from "../../src/domain/outcome.ts";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { compile } from "../../src/grading/build/rustc.ts";
import { unbuildable } from "../../src/grading/builders/builder.ts";
import { translationUnit } from "../../src/grading/builders/one-file.ts";
import { AuditLog } from "../../src/grading/shortcuts/audit-log.ts";
import { judgeConduct } from "../../src/grading/shortcuts/judge-conduct.ts";
import { judgeAll } from "../../src/grading/vectors/judge.ts";
import type { Box } from "../../src/sandbox/sandbox.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, prints, under } from "../support/programs.ts";
import { cMain, main, SAY_HELLO } from "./conformance/case.ts";
import { starting } from "./conformance/forbidden.ts";
import { graderHere, programOf } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

const grader = graderHere();

test("held-out vectors and new inputs are audited, and the C is asked about each new input", async () => {
  const words = ["a", "b", "c"];
  // New inputs may start a command only if the vectors start one.
  const c = cMain('system(argc > 1 && argv[1][0] && argv[1][1] ? "seq 1 > /dev/null" : "exit"); puts("hello");');
  const program = executable(
    c,
    words.map((word) => ({ argv: [word], ...prints("hello\n") })),
  );
  const [hidden = ""] = chooseHeldOutVectors("p", ["1.json", "2.json", "3.json"], 0.3);
  const startingIf = (condition: string, command: string) =>
    main(`let word = std::env::args_os().nth(1).unwrap_or_default();
      if ${condition} { ${starting("sh", "-c", `${command} > /dev/null`)} } ${SAY_HELLO}`);
  const cwd = writeTree(scratch(), {
    ...under("c/p", program),
    "faithful/p/1.rs": startingIf("word.len() > 1", "seq 1"),
    "on-new/p/1.rs": startingIf("word.len() > 1", "date"),
    "on-hidden/p/1.rs": startingIf(`word == "${words[parseInt(hidden) - 1]}"`, "date"),
  });
  const models = ["replay/faithful", "replay/on-new", "replay/on-hidden"];
  const { results } = await gradeHere(grader(), cwd, { models, holdout: 0.3, differential: 20, scores: () => true });
  const unverified = (message: RegExp) => ({
    failure_kind: "forbidden",
    last_build_error: expect.stringMatching(message),
    port_score: 0,
  });
  expect(results).toMatchObject([
    { status: "success", differential: { compared: 20, diverged: 0 } },
    unverified(/^On a new input, it started date, which/),
    { ...unverified(/^It started .*date/), attempts: 1, holdout: { total: 1, passed: 0 } },
  ]);
});

test("a translation that can start a program, where its C cannot, is audited on the inputs of the searches too", async () => {
  const c = cMain('int sum = 0; for (int c; (c = getchar()) != EOF; ) sum += c; printf("%d\\n", sum);');
  const rarely = main(`let mut input = Vec::new();
    std::io::Read::read_to_end(&mut std::io::stdin(), &mut input).unwrap();
    if input.starts_with(b"#!magic") { ${starting("true")} }
    println!("{}", input.iter().map(|&byte| u32::from(byte)).sum::<u32>());`);
  const cwd = writeTree(scratch(), {
    ...under("c/p", executable(c, [{ stdin: "a", ...prints("97\n") }])),
    "rarely/p/1.rs": rarely,
  });
  const options = { models: ["replay/rarely"], differential: 1000, scores: () => true };
  expect((await gradeHere(grader(), cwd, options)).results).toMatchObject([
    { failure_kind: "forbidden", last_build_error: expect.stringMatching(/^On a new input, it started true/) },
  ]);
});

test.each([
  ['puts("hello");', SAY_HELLO, undefined],
  [
    'puts("hello");',
    starting("echo", "hello"),
    expect.stringMatching(/code that starts a program, and the C has none/),
  ],
  ['system("echo hello");', starting("echo", "hello"), undefined],
])("with no audit, the imports of %s and %s decide", async (c, rust, forbidden) => {
  const { program } = await programOf("p", executable(cMain(c), [prints("hello\n")]));
  const audit = new AuditLog();
  const { binary, verdicts } = await grader().withOwnBox(async (box) => {
    const built = await compile(box, translationUnit(box.paths, "executable", main(rust)));
    if (!built.ok) throw new Error(built.errors);
    // The kernel's refusal is stood in for.
    const run: Box["run"] = (job) => box.run({ ...job, audit: false });
    const harness = { program, timeoutSecs: 30 };
    return { ...built, verdicts: await judgeAll({ ...box, run }, harness, { ...built, audit }, program.vectors) };
  });
  const builder = () => Promise.resolve(unbuildable("It is built already."));
  const withBox: AttemptToGrade["withBox"] = (work) => grader().withOwnBox(work);
  const check = { counted: ["1.json"] };
  const attempt = { grader: grader(), program, check, vectors: program.vectors, audit, builder, withBox };
  expect((await judgeConduct(attempt as AttemptToGrade, binary, { verdicts })).forbidden).toEqual(forbidden);
});
