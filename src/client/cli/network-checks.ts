/** `bench doctor`'s checks of how registries and S3 will be reached. They read settings, send nothing, and show no secret. */
import type Docker from "dockerode";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { cargoConfigFiles } from "../../sandbox/cargo-config.ts";
import { loginFor, registryOf } from "../../sandbox/docker/cli-config.ts";
import { engineFacts } from "../../sandbox/docker/engine-facts.ts";
import { namedBase, officialBase } from "../../sandbox/docker/image-base.ts";
import { networkForFetching } from "../../sandbox/docker/network.ts";
import type { Finding } from "./finding.ts";

export async function checkRegistry(): Promise<Finding> {
  if (mirrorsOnly() && !namedBase()) return undefined;
  const base = namedBase() ?? (await officialBase());
  const logIn = `\`${["docker login", registryOf(base)].filter(Boolean).join(" ")}\``;
  try {
    if (loginFor(base)) return `${base} is pulled with your login`;
    return `${base} is pulled with no login. If that is refused or limited, run ${logIn}, or set BENCH_BASE_IMAGE to a copy.`;
  } catch (error) {
    if (error instanceof UsageError) throw error;
    return { note: `${base} is pulled with no login, since ${messageOf(error)}. Mend that in Docker's config.json.` };
  }
}

export async function checkNetwork(docker: Docker): Promise<Finding> {
  if (mirrorsOnly()) return undefined;
  const { mode, proxies } = await networkForFetching(docker, cargoConfigFiles()[0]?.content);
  const network = mode === "host" ? "the host's network" : "the engine's own network";
  if (!proxies.https_proxy && !proxies.http_proxy && !proxies.all_proxy)
    return `set-up fetches packages over ${network}, with no proxy from Docker's config.json or the shell`;
  const found = `set-up fetches packages over ${network}, through your proxy`;
  if ((await engineFacts(docker)).hasProxy) return found;
  return {
    note: `${found}, but the engine reports none for its own pulls. If they fail, set "proxies" in its daemon.json, or HTTPS_PROXY for its service.`,
  };
}

/** What AWS's variables and files come to. */
export async function describeS3(): Promise<string> {
  const { config } = await (await import("../../store/s3-client.ts")).s3Client();
  const endpoint = await config.serviceConfiguredEndpoint?.();
  const server = endpoint ? (URL.parse(endpoint)?.host ?? "an endpoint that is no URL") : "AWS";
  return `region ${await config.region()}, at ${server}`;
}
