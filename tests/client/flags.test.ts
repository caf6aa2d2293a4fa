/** The help is plain text, so that it loads nothing. These keep it in step with what it describes. */
import { split } from "shlex";
import { describe, expect, test } from "vitest";
import { addOptions } from "../../src/add/options.ts";
import { checkOptions } from "../../src/check/options.ts";
import { createProgram } from "../../src/client/cli/cli.ts";
import { COMMAND_GROUPS } from "../../src/client/cli/command-table.ts";
import { FLAGS, TRIAL_FLAGS } from "../../src/client/cli/flags.ts";
import { resolveModels } from "../../src/config/models.ts";
import { Flags } from "../../src/config/options.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { toSettings, TrialFlags } from "../../src/config/run-settings.ts";
import { SandboxKind } from "../../src/domain/settings.ts";
import { FORMATS } from "../../src/report/formats/index.ts";
import { resolveRunLimits } from "../../src/runs/limits.ts";
import { DEFAULT_SANDBOX } from "../../src/sandbox/backends.ts";

const COMMANDS = Object.values(COMMAND_GROUPS)
  .flat()
  .map((row) => ({ ...row, name: row.usage.split(" ")[0] }));

async function parse(words: string[]) {
  const parsed = { name: "", flags: {} as Record<string, unknown>, printed: "" };
  const program = createProgram((_, command) => {
    Object.assign(parsed, { name: command.name(), flags: command.opts() });
    return Promise.resolve();
  });
  for (const command of [program, ...program.commands])
    command.configureOutput({ writeOut: (text) => (parsed.printed += text), getOutHelpWidth: () => 80 });
  await program.parseAsync(words, { from: "user" }).catch((error) => expect(error).toMatchObject({ exitCode: 0 }));
  return parsed;
}

test("the overview fits a screen, and has a line for every command", async () => {
  const { printed } = await parse(["--help"]);
  expect(printed.split("\n").length).toBeLessThanOrEqual(40);
  for (const { name, summary } of COMMANDS) expect(printed).toMatch(new RegExp(`^  ${name} +${summary}$`, "m"));
});

describe.each(COMMANDS)("bench $name", ({ name, examples, exitStatuses }) => {
  test("has its own examples and exit statuses in its help", async () => {
    const { printed } = await parse([name, "--help"]);
    expect(printed.match(/(?<=^ {2})bench .*/gm)).toEqual(examples.map(([, command]) => command));
    expect(printed.split("Exit status:")[1].match(/(?<=^ {2})\d+/gm)).toEqual(Object.keys(exitStatuses));
    expect((await parse(["help", name])).printed).toBe(printed);
  });

  test.each(examples)("takes the example: %s", async (_, command) => {
    const { flags, ...parsed } = await parse(split(command).slice(1));
    expect(parsed.name).toBe(name);
    if (name === "report") expect(Object.keys(FORMATS)).toContain(flags.format ?? "markdown");
    const options = await resolveOptions(name === "report" ? { ...flags, format: undefined } : flags, "library");
    if (options.models) resolveModels(options, expect.fail);
    if (name === "add") addOptions(flags);
    if (name === "check") checkOptions(flags);
  });
});

test("the defaults in the help are those of the code", async () => {
  const options = await resolveOptions({}, "library");
  const { maxAttempts, ...settings } = toSettings(options);
  const [model] = resolveModels(options, expect.fail);
  const defaults = {
    maxRetries: maxAttempts,
    samples: settings.samples,
    maxLines: settings.maxLines,
    holdout: settings.holdout,
    differential: settings.differential,
    concurrency: resolveRunLimits(options).concurrency,
    temperature: resolveModels({ ...options, model: "gpt-4o" }, expect.fail).map(
      (each) => "temperature" in each && each.temperature,
    )[0],
    grow: addOptions({ to: "corpus" }).grow,
    sandbox: DEFAULT_SANDBOX,
    out: options.out,
    format: options.format,
  };
  for (const flag of Object.keys(defaults) as (keyof typeof defaults)[])
    expect(FLAGS[flag][2].split(";")[0], flag).toBe(String(defaults[flag]));
  expect(FLAGS.models[2]).toContain(model.name);
});

test("the help of `report --format` lists every format", () => {
  expect(FLAGS.exportFormat[1].split(/, | or /)).toEqual(Object.keys(FORMATS));
});

test("`start` has a flag for each of a run's settings, and for every option but a worker's", () => {
  expect(Object.keys(TRIAL_FLAGS).sort()).toEqual(Object.keys(TrialFlags.shape).sort());
  const taken = COMMANDS.filter(({ name }) => name === "start").flatMap(({ flags }) => Object.values(flags).flat());
  const options = taken.map((flag) => (flag === "reportFormat" ? "format" : flag));
  expect([...options, "only", "metrics"].sort()).toEqual(Object.keys(Flags.shape).sort());
});

test.each(SandboxKind.options)("the help of `--sandbox` names %s", (kind) => expect(FLAGS.sandbox[1]).toContain(kind));
