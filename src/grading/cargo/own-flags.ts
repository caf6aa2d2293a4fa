import type { Paths } from "../../sandbox/sandbox.ts";
import { IS_NO_OWN_CRATE } from "../build/inspection.ts";
import type { CargoJob } from "./run-cargo.ts";

/** Build scripts and macros run in the build, and are no part of what it makes. A shared library must stay movable. */
const wrapperWith = (flags: string[]) => `#!/bin/sh
if ${IS_NO_OWN_CRATE}; then exec "$@" --cap-lints allow; fi
case " $* " in
*" --crate-type proc-macro "*) exec "$@" --cap-lints allow ;;
*" --crate-type bin "*) movable= ;;
*) movable=-Crelocation-model=pic ;;
esac
RUSTC_BOOTSTRAP=1 exec "$@" --cap-lints allow ${flags.join(" ")} $movable
`;

/** Gives rustc further flags for a project's own packages. RUSTFLAGS would have every crate compiled again. */
export function withOwnFlags({ work }: Paths, flags: string[]): Pick<CargoJob, "extra" | "env"> {
  const wrapper = { path: `${work}/with-flags`, content: wrapperWith(flags), executable: true };
  return { extra: [wrapper], env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path } };
}
