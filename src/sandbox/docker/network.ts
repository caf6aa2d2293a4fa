/** How a build or a container that fetches packages gets out. */
import type Docker from "dockerode";
import { proxyVariables } from "./cli-config.ts";
import { chosenEndpoint } from "./endpoints.ts";

const LOOPBACK = /(^|\/\/|@|")(localhost|127(\.\d+){3}|\[::1\])/;

export interface Network {
  mode: "bridge" | "host";
  proxies: Record<string, string>;
}

/**
 * The engine's own network, since some engines refuse the host's. The host's is for an engine that has no other, and
 * for a proxy or a mirror on loopback. `settings` is any further text that may name one.
 */
export async function networkForFetching(docker: Docker, settings = ""): Promise<Network> {
  const proxies = proxyVariables(chosenEndpoint()?.address ?? "default");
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
