/** Programs, and a scripted model for the built-in agent, whose results do not depend on how often a call is made. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { ProviderCall, ScriptedTurn } from "./providers/agent-provider.ts";
import { read } from "./bench.ts";
import { DOUBLER, type Tree } from "./programs.ts";
import { contest } from "./scripted-contest.ts";

export const AGENT_FLAGS = ["--models", "agent/scripted", "--max-retries", "2", "--format", "json"];

/** A program is named `easy`, `late`, `never` or `endless`, with or without a number. */
export function agentContest(programs: string[], maxCalls = 7): Tree {
  const config = `
[models.priced]
model = "openai/scripted"
price = { input = 1, output = 2 }

[agents.scripted]
preset = "built-in"
model = "priced"
max_calls = ${maxCalls}
`;
  return { ...contest(programs), "bench.toml": config };
}

export const writing = (code: string): string => `mkdir -p src && cat > src/main.rs <<'END'\n${code}\nEND`;

/** Each step builds on the one before, and prints what differs each time. `endless` goes on until it is stopped. */
export function agentTurn({ step, results: [seen = ""] }: ProviderCall): ScriptedTurn {
  const script = /program (easy|late|never|endless)/.exec(seen)?.[1];
  const isWrong = script === "never" || (script === "late" && !seen.includes("n * n"));
  const commands = [
    'grep -rh program "$OXBENCH_SOURCE"; cat src/main.rs',
    writing(DOUBLER.broken),
    `sed -i 's/2 \\* m/${isWrong ? "n" : "2"} * n/' src/main.rs`,
    "sleep 0.2",
  ];
  const command = commands[step] ?? (script === "endless" ? "true" : undefined);
  return command ? { shell: `${command}\ndate +%N` } : { text: "Done." };
}

/** The text of each file under a run's `records/agents` whose name ends so. */
export function agentRecordsIn(run: string, ending = ".json"): string[] {
  const folder = join(run, "records/agents");
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [];
  return names.filter((name) => name.endsWith(ending)).map((name) => read(folder, name));
}
