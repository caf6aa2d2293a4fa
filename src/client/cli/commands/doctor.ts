import type { Flags } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { printable } from "../../../domain/text/printable.ts";
import { asJson } from "../../../report/formats/index.ts";
import { checkUp, type CheckupOptions } from "../checkup.ts";
import type { Action } from "../action.ts";

export const action: Action = async (_, flags) => {
  const options: CheckupOptions & Pick<Flags, "format"> = await resolveOptions(flags);
  const checks = await checkUp(options);
  const lines = checks.map(
    ({ state, check, detail }) => `${state.padEnd(8)} ${check.padEnd(9)} ${printable(detail)}\n`,
  );
  process.stdout.write(options.format === "json" ? asJson({ checks }) : lines.join(""));
  return checks.some(({ state }) => state === "problem") ? 2 : 0;
};
