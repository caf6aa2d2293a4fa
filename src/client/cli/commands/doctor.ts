/** `bench doctor`. None of its checks installs anything, and only `--call` calls a model. */
import { existsSync } from "node:fs";
import { access, constants, statfs } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { agentLayer } from "../../../agents/presets.ts";
import { namedContestants, resolveModels } from "../../../config/models.ts";
import type { ModelOptions, SandboxOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { type AgentModel, isBatched, isHosted, type Model } from "../../../domain/calls/model.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { printable } from "../../../domain/text/display.ts";
import { execute } from "../../../host/commands.ts";
import { cacheFolder } from "../../../host/paths.ts";
import { providersSetUp } from "../../../models/providers/index.ts";
import { asJson } from "../../../report/formats/index.ts";
import type { RunLocations } from "../../../runs/run.ts";
import { DEFAULT_SANDBOX, loadBackend } from "../../../sandbox/backends.ts";
import { type Checks, type Finding, noLayersError } from "../../../sandbox/sandbox.ts";
import { checkShared, openStore } from "../../../store/open-store.ts";
import { clientsFor } from "../../../translators/clients.ts";
import { clusterHeartbeatSecs } from "../../../worker/cluster.ts";
import { findTemporal } from "../../../worker/temporal-binary.ts";
import { checkAgent } from "../../launch/check-models.ts";
import { connectToNamedCluster } from "../../temporal/find-server.ts";
import { callDetails, type FirstCall, firstCall } from "../first-call.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";

type CheckupOptions = RunLocations & ModelOptions & SandboxOptions & { call: boolean };

interface Diagnosis {
  check: string;
  /** `note`: worth knowing, but a run can start. */
  state: "ok" | "note" | "problem";
  detail: string;
}

const GIB = 2 ** 30;
const NO_KEYS_NOTE =
  "Neither OPENAI_API_KEY nor another provider's key is set. Add --models to see what one needs; `bench demo` needs none.";

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
  // It spends money, so it is no setting that bench.toml could hold.
  const call = flags.call === true;
  const models = call ? modelsToCall(options) : [];
  const [checks, calls] = await Promise.all([
    checkUp({ ...options, call }),
    Promise.all(models.map((model) => firstCall(model, options.apiKey))),
  ]);
  const lines = [...checks.map(formatDiagnosis), ...calls.flatMap(formatCall)];
  const text = printable(`${lines.join("\n")}\n`);
  process.stdout.write(options.format === "json" ? asJson({ checks, ...(call && { calls }) }) : text);
  return [...checks, ...calls].some(({ state }) => state === "problem") ? 2 : 0;
};

const formatDiagnosis = ({ state, check, detail }: Diagnosis): string =>
  `${state.padEnd(8)} ${check.padEnd(9)} ${detail}`;

function formatCall(call: FirstCall): string[] {
  const facts = callDetails(call).map(([name, value]) => `${" ".repeat(19)}${name.padEnd(9)} ${value}`);
  return [formatDiagnosis({ state: call.state, check: "Call", detail: `${call.model}: ${call.detail}` }), ...facts];
}

function namesModels(options: ModelOptions): boolean {
  return Boolean(options.models ?? options.model) || namedContestants(options).length > 0;
}

/** Throws a `UsageError`, before any call, if it is unclear whom to call. */
function modelsToCall(options: ModelOptions): Model[] {
  if (!namesModels(options)) throw new UsageError("--call costs money, so it needs --models, or models in bench.toml.");
  // The call is a direct one, at the direct price.
  const models = resolveModels(options, say).map((model) =>
    isBatched(model) ? { ...model, batch: undefined } : model,
  );
  // Refuses to send one key to several servers.
  if (options.apiKey) clientsFor(models, options);
  return models;
}

const RUNTIME_CHECKS: Checks<CheckupOptions> = {
  Node() {
    const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
    if (major * 1000 + minor < 20_019) throw new Error(`${process.version} is too old. Install Node 20.19 or later.`);
    return process.version;
  },

  async Temporal() {
    const temporal = await connectToNamedCluster();
    if (temporal) {
      const workers = (await temporal.listeners().finally(() => temporal.close())).length;
      const beats = `a heartbeat every ${clusterHeartbeatSecs()} s for each step (Temporal Cloud bills them: BENCH_HEARTBEAT_SECS)`;
      const found = `${temporal.cluster.connection.address} answers; ${beats}; workers listening: ${workers}`;
      return workers > 0 ? found : { note: `${found}. Start one with \`bench worker\`.` };
    }
    const binary = findTemporal();
    if (!binary) return { note: "No server is here yet. The first run gets one; so does `bench setup`." };
    return (await execute(binary, ["--version"], { env: { TEMPORAL_VERSION_CHECK_DISABLED: "1" } })).trim();
  },
};

const SETTING_CHECKS: Checks<CheckupOptions> = {
  async Disk({ out }) {
    const free = async (path: string) => {
      const { bavail, bsize } = await statfs(nearestExisting(path));
      return (bavail * bsize) / GIB;
    };
    const [forRuns, forCache] = await Promise.all([free(out), free(cacheFolder())]);
    const found = `${forRuns.toFixed(1)} GiB free for runs, ${forCache.toFixed(1)} GiB for the cache`;
    if (Math.min(forRuns, forCache) < 0.5)
      throw new Error(`${found}. Free some, or move them with --out and BENCH_CACHE_DIR.`);
    return forCache < 4 ? { note: `${found}. A first set-up takes about 3 GiB.` } : found;
  },

  async Store({ out, store: location }) {
    const s3 = location?.startsWith("s3://") ? await import("../../../store/s3-store.ts") : undefined;
    const where = s3 ? ` (${await s3.describeS3()})` : "";
    try {
      await access(nearestExisting(out), constants.W_OK | constants.X_OK);
      if (!location) return `${resolve(out)} can be written`;
      await checkShared(await openStore(location));
      return `${location} can be written${where}`;
    } catch (error) {
      const remedy = location ? "Check --store, and its credentials." : "Check --out.";
      throw new Error(`${messageOf(error)}${where}. ${remedy}`, { cause: error });
    }
  },

  Keys(options) {
    const ready = providersSetUp(process.env);
    if (!namesModels(options)) {
      if (ready.length === 0) return { note: NO_KEYS_NOTE };
      return `set for ${ready.map(({ provider, variable }) => `${provider} (${variable})`).join(", ")}`;
    }
    const models = resolveModels(options, () => undefined);
    clientsFor(models, options);
    const onBedrock = models
      .filter(isHosted)
      .find(({ provider, baseUrl, apiKeyEnv }) => provider === "bedrock" && !baseUrl && !apiKeyEnv);
    if (onBedrock && !options.apiKey && !ready.some(({ provider }) => provider === "bedrock")) {
      return {
        note: `${onBedrock.name} will use the default AWS profile or this machine's role, as none of AWS_BEARER_TOKEN_BEDROCK, AWS_ACCESS_KEY_ID and AWS_PROFILE is set.`,
      };
    }
    const set = `set for ${models.map(({ name }) => name).join(", ")}`;
    return options.call ? set : `${set}; not tried, as that would be a call. Add --call to make one`;
  },
};

async function checkAgents(options: CheckupOptions): Promise<Finding> {
  const agents = agentsIn(options);
  if (agents.length === 0) return undefined;
  for (const model of agents) await checkAgent(model);
  const described = agents.map(({ name, agent }) => `${name} (${agent.name} ${agent.version})`).join(", ");
  const installed = agents.find(({ agent }) => agentLayer(agent));
  const { sandbox = DEFAULT_SANDBOX } = options;
  if ((await loadBackend(sandbox)).runsAnyAgent)
    return installed ? `${described}; a preset is installed by its first run` : described;
  if (installed) throw noLayersError(installed.name, sandbox);
  return { note: `${described}. With --sandbox ${sandbox}, an agent runs only where it can be confined.` };
}

/** A wrong name is for the check of the keys to report. */
function agentsIn(options: CheckupOptions): AgentModel[] {
  try {
    return resolveModels(options, () => undefined).filter((model) => model.kind === "agent");
  } catch {
    return [];
  }
}

async function checkUp(options: CheckupOptions): Promise<Diagnosis[]> {
  const backend = await loadBackend(options.sandbox);
  const checks: Checks<CheckupOptions> = {
    ...RUNTIME_CHECKS,
    ...(await backend.checks?.(options)),
    ...SETTING_CHECKS,
    Agents: checkAgents,
  };
  const diagnosing = Object.entries(checks).map(async ([check, find]): Promise<Diagnosis | undefined> => {
    try {
      const found = await find(options);
      if (found === undefined) return undefined;
      if (typeof found === "string") return { check, state: "ok", detail: found };
      return { check, state: "note", detail: found.note };
    } catch (error) {
      return { check, state: "problem", detail: messageOf(error) };
    }
  });
  return (await Promise.all(diagnosing)).filter((diagnosis) => diagnosis !== undefined);
}

function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(resolve(path)));
}
