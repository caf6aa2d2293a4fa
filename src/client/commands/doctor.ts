import { checkUp } from "../checkup.ts";
import type { Action } from "../cli.ts";
import { asJson } from "../report/formats.ts";
import { resolveOptions } from "../resolve-options.ts";
import { printable } from "../terminal/printable.ts";

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
  const checks = await checkUp(options);
  const lines = checks.map(
    ({ state, check, detail }) => `${state.padEnd(8)} ${check.padEnd(9)} ${printable(detail)}\n`,
  );
  process.stdout.write(options.format === "json" ? asJson({ checks }) : lines.join(""));
  return checks.some(({ state }) => state === "problem") ? 2 : 0;
};
