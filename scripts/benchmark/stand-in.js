// Loaded before `bench`, this makes the sandbox cost nothing: the first job with each command runs in Docker, and its
// result answers all later ones, whatever their files.
import { setTimeout as sleep } from "node:timers/promises";
import { SANDBOX_BACKENDS } from "../../dist/sandbox/backends.js";
import { CONFINED_PATHS as paths } from "../../dist/sandbox/sandbox.js";

/** How long a build takes all the same, without using the processor. */
const BUILD_MS = Number(process.env.STAND_IN_BUILD_MS ?? 0);
const isBuild = ({ command }) => command.program === "rustc" && command.args.includes("-o");

const loadDocker = SANDBOX_BACKENDS.docker;
SANDBOX_BACKENDS.docker = async () => {
  const backend = await loadDocker();
  return { ...backend, open: async (notify) => standInFor(await backend.open(notify)) };
};

function standInFor(real) {
  const answers = new Map();
  const answer = async (caps, job) => {
    const box = await real.open(caps);
    return box.run(job).finally(() => box.close());
  };
  const run = async (caps, job) => {
    if (BUILD_MS > 0 && isBuild(job)) await sleep(BUILD_MS);
    const kind = JSON.stringify([job.command, job.cwd]);
    if (!answers.has(kind)) answers.set(kind, answer(caps, job));
    return answers.get(kind);
  };
  return { ...real, open: async (caps) => ({ paths, run: (job) => run(caps, job), close: async () => {} }) };
}
