/** The image that the sandbox's is built on: the one that the user names, else the official one, else one made here. */
import type Docker from "dockerode";
import { z } from "zod";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { isRootOnDebian, mirrorsOnly } from "../../host/package-managers.ts";
import { type Progress, withProgress } from "../../host/progress.ts";
import { imageFiles } from "../image-files.ts";
import { hasImage, waitForImage } from "./image-api.ts";
import { ensureLocalBase } from "./local-base.ts";
import { choosePlatform, platformOption } from "./platform.ts";

interface ChosenBase {
  name: string;
  /** One that was made here has all that it needs, and may be on a machine whose containers have no network. */
  madeHere: boolean;
}

export const namedBase = (): string | undefined => process.env.BENCH_BASE_IMAGE?.trim() || undefined;

export async function ensureBase(docker: Docker, notify: Notify): Promise<ChosenBase> {
  const makeHere = async () => ({ name: await ensureLocalBase(docker, notify), madeHere: true });
  if (mirrorsOnly() && !namedBase()) return makeHere();

  const name = namedBase() ?? (await officialBase());
  try {
    if (!(await isPulled(docker, name))) await pull(docker, name, notify);
    return { name, madeHere: false };
  } catch (error) {
    const cause = messageOf(error).trim();
    const failure = `${name} could not be pulled: ${cause}\n${remedy(name, cause)}`;
    if (namedBase() || !isRootOnDebian()) throw new UsageError(failure);
    notify(failure);
    return makeHere();
  }
}

export async function officialBase(): Promise<string> {
  const dockerfile = (await imageFiles()).find(({ path }) => path === "Dockerfile")?.content ?? "";
  const name = /^ARG BASE=(\S+)/m.exec(dockerfile)?.[1];
  if (!name) throw new Error("images/Dockerfile names no BASE.");
  return name;
}

/** The same name may be there for another processor. */
async function isPulled(docker: Docker, name: string): Promise<boolean> {
  if (!(await hasImage(docker, name))) return false;
  return (await docker.getImage(name).inspect()).Architecture === (await choosePlatform(docker)).architecture;
}

/** Only Docker's own command knows the user's logins. Where it is absent or fails, the engine pulls with none. */
async function pull(docker: Docker, name: string, notify: Notify): Promise<void> {
  notify(`Pulling ${name}.`);
  await withProgress(notify, "Base image", async (progress) => {
    try {
      if (findCommand("docker")) return await pullWithCommand(docker, name, progress);
    } catch (error) {
      notify(`Pulling with no login, since ${messageOf(error)}`);
    }
    await waitForImage(docker, await docker.pull(name, await platformOption(docker)), progress);
  });
}

async function pullWithCommand(docker: Docker, name: string, update: Progress): Promise<void> {
  // We may have found a socket that the command would not. Any other address came from its own settings.
  const { socketPath } = z.object({ socketPath: z.string() }).safeParse(docker.modem).data ?? {};
  const { platform } = await platformOption(docker);
  const hostFlag = socketPath ? ["--host", `unix://${socketPath}`] : [];
  const platformFlag = platform ? ["--platform", platform] : [];
  await execute("docker", [...hostFlag, "pull", ...platformFlag, "--", name], { onLine: update });
}

/** For a message. An image's name begins with its registry, unless that is Docker Hub. */
export function loginCommand(image: string): string {
  const registry = /^(localhost|[^/]*[.:][^/]*)\//.exec(image)?.[1];
  return registry ? `\`docker login ${registry}\`` : "`docker login`";
}

function remedy(name: string, cause: string): string {
  const logIn = loginCommand(name);
  const elsewhere = "set BENCH_BASE_IMAGE to a copy in another registry";
  if (/toomanyrequests|too many requests|rate limit/i.test(cause))
    return `The registry limits pulls. Run ${logIn}, or wait, or ${elsewhere}.`;
  if (/unauthorized|authentication required|auth credentials|denied/i.test(cause))
    return `Check the image's name, and run ${logIn}.`;
  if (/manifest|not found|invalid reference/i.test(cause)) return `Check the image's name, or ${elsewhere}.`;
  return `The engine does the pulling, so behind a proxy set that in the engine's own settings. Or ${elsewhere}.`;
}
