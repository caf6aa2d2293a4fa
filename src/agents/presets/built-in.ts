/** Our own agent, which is in the image: see images/agent. */
import { familyOf } from "../../models/providers/model-families.ts";
import type { Launcher } from "./launch.ts";

/** For a model of which nothing is known. Only Messages demands a limit on the reply. */
const USUAL_MAX_TOKENS = 32_000;

export const builtIn: Launcher = {
  launch(_, model, { paths }) {
    const maxTokens = model.maxTokens ?? model.outputLimit ?? familyOf(model.id).outputLimit ?? USUAL_MAX_TOKENS;
    return { command: { program: `${paths.tools}/agent`, args: [String(maxTokens)] }, files: [] };
  },
};
