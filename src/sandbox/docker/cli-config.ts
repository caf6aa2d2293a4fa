/** Logins and proxies from config.json. An engine knows nothing of that file: Docker's CLI sends them with each request. */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { messageOf, UsageError } from "../../domain/fault.ts";

/** The name under which `docker login` keeps Docker Hub. */
const HUB = "https://index.docker.io/v1/";
const PROXY_KINDS = ["http", "https", "ftp", "all", "no"];
const HELPER_TIMEOUT_MS = 120_000;

const text = z.string().optional();
const Config = z.object({
  auths: z.record(z.string(), z.object({ auth: text, username: text, password: text, identitytoken: text })).nullish(),
  credsStore: text,
  credHelpers: z.record(z.string(), z.string()).nullish(),
  proxies: z.record(z.string(), z.record(z.string(), z.string())).nullish(),
});
const HelperAnswer = z.object({ Username: z.string(), Secret: z.string() });

export interface Login {
  serveraddress: string;
  username?: string;
  password?: string;
  identitytoken?: string;
}

function readConfig(): z.infer<typeof Config> {
  const path = join(process.env.DOCKER_CONFIG || join(homedir(), ".docker"), "config.json");
  if (!existsSync(path)) return {};
  try {
    return Config.parse(JSON.parse(readFileSync(path, "utf8").trim() || "{}"));
  } catch (error) {
    // JSON's own message quotes the file, which holds passwords.
    const invalid = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    throw new UsageError(`${path} cannot be read: ${error instanceof SyntaxError ? "it is not JSON." : invalid}`);
  }
}

/** The registry that an image's name begins with, or nothing for Docker Hub. */
export function registryOf(image: string): string | undefined {
  const [first = "", ...rest] = image.split("/");
  const isHost = rest.length > 0 && (/[.:]/.test(first) || first === "localhost");
  return isHost && !/^(index\.)?docker\.io$/.test(first) ? first : undefined;
}

/** The registry's own helper, else the helper for all, else what the file itself holds. */
export function loginFor(image: string): Login | undefined {
  const { auths, credsStore, credHelpers } = readConfig();
  const serveraddress = registryOf(image) ?? HUB;
  const helper = credHelpers?.[serveraddress] ?? credsStore;
  if (helper) return askHelper(`docker-credential-${helper}`, serveraddress);

  const hostOf = (address: string) => address.replace(/^https?:\/\//, "").split("/")[0];
  const entry = Object.entries(auths ?? {}).find(([address]) => hostOf(address) === hostOf(serveraddress))?.[1];
  if (!entry) return undefined;
  const { auth, ...login } = entry;
  if (!auth) return { serveraddress, ...login };
  const [username, ...password] = Buffer.from(auth, "base64").toString().split(":");
  return { serveraddress, ...login, username, password: password.join(":") };
}

function askHelper(program: string, serveraddress: string): Login | undefined {
  const options = { input: serveraddress, encoding: "utf8", timeout: HELPER_TIMEOUT_MS } as const;
  const { status, stdout, stderr, error } = spawnSync(program, ["get"], options);
  if (status === null) throw new Error(`${program} could not be run: ${error?.message ?? "it was killed"}`);
  if (status !== 0 && stdout.includes("credentials not found")) return undefined;
  if (status !== 0) throw new Error(`${program} failed: ${(stderr || stdout).trim()}`);
  try {
    const { Username: username, Secret: secret } = HelperAnswer.parse(JSON.parse(stdout));
    if (username === "<token>") return { serveraddress, identitytoken: secret };
    return { serveraddress, username, password: secret };
  } catch {
    throw new Error(`${program} answered with something that is no login.`);
  }
}

/** The file's proxies for this engine, else the shell's. Tools disagree on the case of the names, so both are set. */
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
