/** How a build or a container that fetches packages gets out. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type Docker from "dockerode";
import { z } from "zod";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { chosenEndpoint } from "./engine.ts";

const LOOPBACK = /(^|\/\/|@|")(localhost|127(\.\d+){3}|\[::1\])/;
const PROXY_KINDS = ["http", "https", "ftp", "all", "no"];

const DockerConfig = z.object({ proxies: z.record(z.string(), z.record(z.string(), z.string())).nullish() });

export interface Network {
  mode: "bridge" | "host";
  proxies: Record<string, string>;
}

/**
 * The engine's own network, since some engines refuse the host's. The host's is for an engine that has no other, and
 * for a proxy or a mirror on loopback. `settings` is any further text that may name one.
 */
export async function networkForFetching(docker: Docker, settings = ""): Promise<Network> {
  const proxies = proxyVariables((await chosenEndpoint())?.address ?? "default");
  const { http_proxy = "", https_proxy = "", all_proxy = "" } = proxies;
  if ([http_proxy, https_proxy, all_proxy, settings].some((text) => LOOPBACK.test(text)))
    return { mode: "host", proxies };
  const networks = await docker.listNetworks();
  return { mode: networks.some(({ Name }) => Name === "bridge" || Name === "podman") ? "bridge" : "host", proxies };
}

/** For a build that fetches. The engine keeps arguments with the names of proxies out of the image and its history. */
export async function onlineBuildOptions(docker: Docker): Promise<Docker.ImageBuildOptions> {
  const { mode, proxies } = await networkForFetching(docker);
  return { buildargs: proxies, ...(mode === "host" && { networkmode: mode }) };
}

/** The proxies that Docker's config.json names for this engine, else the shell's. Tools disagree on the case of the names, so both are set. */
export function proxyVariables(engineAddress: string): Record<string, string> {
  const { proxies } = readConfig();
  const configured = proxies?.[engineAddress] ?? proxies?.default;
  const variables: Record<string, string> = {};
  for (const kind of PROXY_KINDS) {
    const [lower, upper] = [`${kind}_proxy`, `${kind.toUpperCase()}_PROXY`];
    const value = configured ? configured[`${kind}Proxy`] : process.env[lower] || process.env[upper];
    if (value) variables[lower] = variables[upper] = value;
  }
  return variables;
}

/** No command of Docker's prints the proxies. */
function readConfig(): z.infer<typeof DockerConfig> {
  const path = join(process.env.DOCKER_CONFIG || join(homedir(), ".docker"), "config.json");
  if (!existsSync(path)) return {};
  try {
    return DockerConfig.parse(JSON.parse(readFileSync(path, "utf8").trim() || "{}"));
  } catch (error) {
    // JSON's own message quotes the file, which holds passwords.
    const invalid = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    throw new UsageError(`${path} cannot be read: ${error instanceof SyntaxError ? "it is not JSON." : invalid}`);
  }
}
