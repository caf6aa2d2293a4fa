/** Programs and scripted replies whose results do not depend on when, or how often, a call is made. */
import { DOUBLER, doubler, reply, type Tree, under } from "./programs.ts";
import type { Call, Reply } from "./providers/provider-server.ts";

/** Each program's replies, attempt by attempt. A program is named for its script, with or without a number. */
const SCRIPTS: Record<string, string[]> = {
  easy: [DOUBLER.right],
  late: [DOUBLER.broken, DOUBLER.wrong, DOUBLER.right],
  never: [DOUBLER.broken, DOUBLER.broken, DOUBLER.wrong],
};

export const CONTEST_FLAGS = ["--models", "scripted", "--max-retries", "3", "--format", "json"];

export function contest(programs: string[]): Tree {
  const trees = programs.map((name) => under(`corpus/${name}`, doubler(`program ${name}`)));
  const config = '[models.scripted]\nmodel = "openai/scripted"\nprice = { input = 1, output = 2 }\n';
  return Object.assign({ "bench.toml": config }, ...trees);
}

/** Such as `late 2`. The prompt quotes the previous reply, which says what attempt it was. */
export function placeOf({ user }: Pick<Call, "user">): string {
  return `${/\/\* program (\w+)/.exec(user)?.[1]} ${Number(/\/\/ reply \w+ (\d)/.exec(user)?.[1] ?? 0) + 1}`;
}

export function replyTo(call: Pick<Call, "user">, remark = ""): Reply {
  const [program, attempt] = placeOf(call).split(" ");
  const code = SCRIPTS[program.replace(/\d+$/, "")][Number(attempt) - 1];
  return { text: `${reply(`// reply ${placeOf(call)}\n${code}`)}${remark}` };
}

/** Everything in a report's results but the time that the calls took, and the calls that a kill cut off. */
export function verdictsOf(stdout: string): Record<string, unknown>[] {
  return JSON.parse(stdout).results.map(
    ({ total_llm_secs, lost_calls, lost_cost_usd, ...rest }: Record<string, unknown>) => rest,
  );
}
