/** Turns the table of commands into a command line with its help. */
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { printable } from "../../domain/text/display.ts";
import { packagePath } from "../../host/paths.ts";
import { COMMAND_GROUPS, type CommandRow } from "./command-table.ts";
import { type FlagRow, FLAGS, TAKES_WORDS } from "./flags.ts";

/** Resolves to the exit status. Commander's own endings, such as `--help`, are thrown as its errors. */
export async function runCli(argv: string[]): Promise<number> {
  let status = 0;
  const program = createProgram(async ({ load }, command) => {
    const action = await load();
    status = await action(command.args, command.opts(), argv);
  });
  if (argv.length === 0) program.help({ error: true });
  await program.parseAsync(withArgsAttached(argv), { from: "user" });
  return status;
}

/** `run` is called with the command that was typed, once its words are parsed. */
export function createProgram(run: (row: CommandRow, command: Command) => Promise<void>): Command {
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
  const program = new Command("bench")
    .description("Which model turns C into correct, idiomatic Rust, and at what cost?")
    .usage("COMMAND [options]")
    .version(version, undefined, "print the version")
    .helpOption(undefined, "print this help")
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText("after", "\nFor a command's flags, examples and exit statuses: bench COMMAND --help");
  for (const [heading, rows] of Object.entries(COMMAND_GROUPS)) {
    program.commandsGroup(`${heading}:`);
    for (const row of rows) {
      const command = addCommand(program, row);
      command.action(() => run(row, command));
    }
  }
  return program.helpCommand("help [COMMAND]", "print a command's help");
}

function addCommand(program: Command, row: CommandRow): Command {
  const command = program
    .command(row.usage, { isDefault: row.usage.startsWith("start") })
    .summary(row.summary)
    .description(row.description)
    .allowExcessArguments(row.takesMoreOperands ?? false)
    .addHelpText("after", () => examplesAndStatuses(row));
  for (const [heading, flags] of Object.entries(row.flags)) {
    command.optionsGroup(`${heading}:`);
    for (const flag of flags) {
      const [spelling, meaning, usualDefault]: FlagRow = FLAGS[flag];
      const defaultValue = row.defaults?.[flag] ?? usualDefault;
      const help = defaultValue === undefined ? meaning : `${meaning} (default: ${defaultValue})`;
      if (flag === "args" || flag === "workload")
        command.option(spelling, help, (value, earlier: string[] = []) => [...earlier, value]);
      else command.option(spelling, help);
    }
  }
  return command;
}

function examplesAndStatuses({ examples, exitStatuses }: CommandRow): string {
  return [
    "\nExamples:",
    ...examples.map(([purpose, command]) => `  # ${purpose}\n  ${command}`),
    "\nExit status:",
    ...Object.entries(exitStatuses).map(([status, meaning]) => `  ${status.padEnd(4)} ${meaning}`),
  ].join("\n");
}

/** Commander would take the `--version` of `--args --version` for ours. */
function withArgsAttached(argv: string[]): string[] {
  const attached: string[] = [];
  for (const word of argv)
    attached.push(TAKES_WORDS.includes(attached.at(-1) ?? "") ? `${attached.pop()}=${word}` : word);
  return attached;
}

/** Prints the error that ended a command, unless Commander has, and gives the exit status for it. */
export function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(process.env.BENCH_DEBUG ? error : `bench: ${printable(messageOf(error))}`);
  return error instanceof UsageError ? 2 : 1;
}
