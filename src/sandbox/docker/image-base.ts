/** The image that the sandbox's is built on: the one that the user names, else the official one, else one made here. */
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { isRootOnDebian, mirrorsOnly } from "../../host/package-managers.ts";
import { withProgress } from "../../host/progress.ts";
import { imageFiles } from "../image-files.ts";
import { type Login, loginFor, registryOf } from "./cli-config.ts";
import { hasImage } from "./image-progress.ts";
import { followWithProgress } from "./image-status.ts";
import { ensureLocalBase } from "./local-base.ts";
import { choosePlatform, platformOption } from "./platform.ts";

export interface Base {
  name: string;
  /** One that was made here has all that it needs, and may be on a machine whose containers have no network. */
  madeHere: boolean;
}

export const namedBase = (): string | undefined => process.env.BENCH_BASE_IMAGE?.trim() || undefined;

export async function ensureBase(docker: Docker, notify: Notify): Promise<Base> {
  const makeHere = async () => ({ name: await ensureLocalBase(docker, notify), madeHere: true });
  if (mirrorsOnly() && !namedBase()) return makeHere();

  const name = namedBase() ?? (await officialBase());
  try {
    if (!(await isPulled(docker, name))) await pull(docker, name, notify);
    return { name, madeHere: false };
  } catch (error) {
    if (error instanceof UsageError) throw error;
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

async function pull(docker: Docker, name: string, notify: Notify): Promise<void> {
  notify(`Pulling ${name}.`);
  const options = { authconfig: optionalLogin(name, notify), ...(await platformOption(docker)) };
  await withProgress(notify, "Base image", async (progress) =>
    followWithProgress(docker, await docker.pull(name, options), progress),
  );
}

/** A locked keychain, or the helper of a Docker Desktop that is gone, must not stop the pull of a public image. */
function optionalLogin(name: string, notify: Notify): Login | undefined {
  try {
    return loginFor(name);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    notify(`Pulling with no login, since ${messageOf(error)}`);
    return undefined;
  }
}

function remedy(name: string, cause: string): string {
  const logIn = `\`${["docker login", registryOf(name)].filter(Boolean).join(" ")}\``;
  const elsewhere = "set BENCH_BASE_IMAGE to a copy in another registry";
  if (/toomanyrequests|too many requests|rate limit/i.test(cause))
    return `The registry limits pulls. Run ${logIn}, or wait, or ${elsewhere}.`;
  if (/unauthorized|authentication required|auth credentials|denied/i.test(cause))
    return `Check the image's name, and run ${logIn}.`;
  if (/manifest|not found|invalid reference/i.test(cause)) return `Check the image's name, or ${elsewhere}.`;
  return `The engine does the pulling, so behind a proxy set that in the engine's own settings. Or ${elsewhere}.`;
}
