/** Our own agent, which is in the image: see images/agent. */
import type { Launcher } from "./launch.ts";

export const builtIn: Launcher = {
  launch: (_agent, _model, { paths }) => ({ command: { program: `${paths.tools}/agent`, args: [] }, files: [] }),
};
