/**
 * A run may be anyone's, so it cannot by its own word run a command, leave the container, install software or choose
 * where a variable is sent. What this user has allowed a run is noted in their state folder, under the run's id.
 */
import { readdir, readlink, realpath } from "node:fs/promises";
import { join, relative } from "node:path";
import { resolveModels } from "../config/models.ts";
import type { Flags, ModelOptions } from "../config/options.ts";
import { isBatched, isHosted, type Model } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { callsModel, type Manifest } from "../domain/manifest.ts";
import { printable } from "../domain/text/display.ts";
import { stateFolder } from "../host/paths.ts";
import { FolderStore, unlessAbsent } from "../store/folder-store.ts";
import { fingerprint } from "../store/hash.ts";

export type TrustOptions = Pick<ModelOptions, "named" | "agents" | "commands" | "provider"> &
  Pick<Flags, "sandbox" | "packages" | "trust">;

interface Permission {
  /** Exactly what is allowed. It is hashed, so changing its shape makes users allow their runs again. */
  grant: unknown[];
  /** Completes "It would". */
  action: string;
}

const notes = () => new FolderStore(stateFolder("trusted"));

export async function isAllowed(subject: string, grant: unknown[]): Promise<boolean> {
  return (await notes().get(fingerprint([subject, grant]))) !== undefined;
}

/** A state folder that cannot be written costs only a later refusal, which says what to do. */
export async function allow(subject: string, grant: unknown[]): Promise<void> {
  await notes()
    .put(fingerprint([subject, grant]), "")
    .catch(() => undefined);
}

/** For a run that this user is making. */
export async function trustOwnRun(manifest: Manifest): Promise<void> {
  const { id, models, pace, settings } = manifest;
  const permissions = [
    ...sandboxPermissions(pace.sandbox, settings.packages),
    ...models.filter((model) => callsModel(manifest, model)).flatMap(modelPermissions),
  ];
  for (const { grant } of permissions) await allow(id, grant);
}

/** Refuses a run that would do what neither this user's notes nor their flags and bench.toml allow. */
export async function requireTrust(
  { folder, manifest }: { folder: string; manifest: Manifest },
  options: TrustOptions,
  purpose: "launch" | "regrade" | "cancel",
): Promise<void> {
  const { id, models, pace, settings } = manifest;
  const called = models.filter((model) => callsModel(manifest, model));
  const contacted = { launch: called, regrade: [], cancel: called.filter(isBatched) }[purpose];
  // A command of this bench.toml is run in place of the stored one.
  const asStored = contacted.filter((model) => model.kind !== "command" || !Object.hasOwn(options.commands, model.id));
  const needed = [
    ...(purpose === "cancel" ? [] : sandboxPermissions(options.sandbox ?? pace.sandbox, settings.packages)),
    ...asStored.flatMap(modelPermissions),
    ...(await linkPermissions(folder)),
  ];
  const configured = [
    ...sandboxPermissions(options.sandbox, options.packages),
    ...asStored.flatMap(({ name }) => configuredModels(name, options)).flatMap(modelPermissions),
  ];
  const configuredGrants = new Set(configured.map(({ grant }) => fingerprint(grant)));

  const refused: string[] = [];
  for (const { grant, action } of needed) {
    if (options.trust) await allow(id, grant);
    else if (!configuredGrants.has(fingerprint(grant)) && !(await isAllowed(id, grant))) refused.push(`- ${action}`);
  }
  if (refused.length > 0) {
    const lines = [
      `${folder} was not started by you with these settings, as far as this machine knows. It would:`,
      ...refused,
      "If you trust it, add --trust, which is remembered for this run. A setting is also allowed if your own flags or bench.toml have it.",
    ];
    throw new UsageError(printable(lines.join("\n")));
  }
  // The launch stores the flag in the run, and the next one need not repeat it.
  if (purpose === "launch") for (const { grant } of sandboxPermissions(options.sandbox)) await allow(id, grant);
}

function sandboxPermissions(sandbox: Flags["sandbox"], packages: string[] = []): Permission[] {
  const permissions = packages.map((name) => ({
    grant: ["package", name],
    action: `install the Debian package ${JSON.stringify(name)} in the sandbox`,
  }));
  if (sandbox === undefined || sandbox === "docker") return permissions;
  const action = `build and run its code with --sandbox ${sandbox}, which --sandbox docker avoids`;
  return [...permissions, { grant: ["sandbox", sandbox], action }];
}

function modelPermissions(model: Model): Permission[] {
  const permissions: Permission[] = [];
  if (model.kind === "command") {
    const { command } = model.translator;
    permissions.push({ grant: ["command", command], action: `run ${JSON.stringify(command)} on this machine` });
  }
  if (model.kind === "agent" && (model.agent.command || model.agent.preset !== "built-in")) {
    const { preset, version, command, files } = model.agent;
    const action = `install and run the agent ${JSON.stringify(command ?? `${preset} ${version}`)} in the sandbox`;
    permissions.push({ grant: ["agent", preset, version, command, files], action });
  }
  if (isHosted(model) && (model.baseUrl ?? model.apiKeyEnv ?? model.headers ?? model.extraBody) !== undefined) {
    const server = {
      base_url: model.baseUrl,
      api_key_env: model.apiKeyEnv,
      headers: model.headers,
      extra_body: model.extraBody,
    };
    const action = `call ${JSON.stringify(model.name)} with ${JSON.stringify(server)}, sending any variable named there`;
    permissions.push({ grant: ["server", model.provider, server], action });
  }
  return permissions;
}

/** What this user's bench.toml makes of a contestant's name, if anything. */
function configuredModels(name: string, { named, agents, commands, provider }: TrustOptions): Model[] {
  try {
    return resolveModels({ named, agents, commands, provider, models: [name] }, () => undefined);
  } catch (error) {
    if (error instanceof UsageError) return [];
    throw error;
  }
}

/** An archive can hold links, through which the run's records and exports would be written anywhere. */
async function linkPermissions(runFolder: string): Promise<Permission[]> {
  const root = await realpath(runFolder).catch(() => undefined);
  if (!root) return [];
  const folders = [root];
  const permissions: Permission[] = [];
  for (const folder of folders) {
    // A process that has the run may remove a folder at any moment.
    const entries = await unlessAbsent(() => readdir(folder, { withFileTypes: true }));
    for (const entry of entries ?? []) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      if (!entry.isSymbolicLink()) continue;
      const target = await realpath(path).catch(() => undefined);
      if (target?.startsWith(`${root}/`)) continue;
      const action = `read and write through the link ${JSON.stringify(path)}, which leads out of the run`;
      permissions.push({ grant: ["link", relative(root, path), await readlink(path)], action });
    }
  }
  return permissions;
}
