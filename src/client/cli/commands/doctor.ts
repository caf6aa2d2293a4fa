import { resolveOptions } from "../../../config/resolve-options.ts";
import { printable } from "../../../domain/text/display.ts";
import { asJson } from "../../../report/formats/index.ts";
import type { Action } from "../flags.ts";
import { checkUp, type Diagnosis } from "../checkup.ts";
import { callDetails, type FirstCall, firstCall, modelsToCall } from "../first-call.ts";
import { say } from "../terminal/terminal.ts";

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
  // It spends money, so it is no setting that bench.toml could hold.
  const call = flags.call === true;
  const models = call ? modelsToCall(options, say) : [];
  const [checks, calls] = await Promise.all([
    checkUp({ ...options, call }),
    Promise.all(models.map((model) => firstCall(model, options.apiKey))),
  ]);
  const text = [...checks.map(formatDiagnosis), ...calls.flatMap(formatCall)]
    .map((line) => `${printable(line)}\n`)
    .join("");
  process.stdout.write(options.format === "json" ? asJson({ checks, ...(call && { calls }) }) : text);
  return [...checks, ...calls].some(({ state }) => state === "problem") ? 2 : 0;
};

const formatDiagnosis = ({ state, check, detail }: Diagnosis): string =>
  `${state.padEnd(8)} ${check.padEnd(9)} ${detail}`;

function formatCall(call: FirstCall): string[] {
  const facts = callDetails(call).map(([name, value]) => `${" ".repeat(19)}${name.padEnd(9)} ${value}`);
  return [formatDiagnosis({ state: call.state, check: "Call", detail: `${call.model}: ${call.detail}` }), ...facts];
}
