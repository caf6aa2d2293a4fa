/** What a container needs of this machine's cargo configuration to fetch crates: mirrors, proxy and certificates. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parse, stringify, TomlError } from "smol-toml";
import { z } from "zod";
import { UsageError } from "../domain/fault.ts";
import type { File } from "../domain/files.ts";
import { describeParseErrorInFull } from "../domain/parse-error.ts";

const CERTIFICATES = "certificates.pem";

const [text, number, flag] = [z.string().optional(), z.number().optional(), z.boolean().optional()];
const Source = z.object({ "replace-with": text, registry: text });
/** Every other key is dropped, and so are tokens, credential providers and whatever changes how code is compiled. */
const Config = z.object({
  source: z.record(z.string(), Source).optional(),
  registries: z.record(z.string(), z.object({ index: text, protocol: text })).optional(),
  http: z
    .object({ proxy: text, cainfo: text, timeout: number, "low-speed-limit": number, multiplexing: flag })
    .optional(),
  net: z.object({ retry: number }).optional(),
});
type Config = z.infer<typeof Config>;

/** The files of a `.cargo` folder, to be put in the folder where cargo runs or in one above it. */
export function cargoConfigFiles(): File[] {
  const { CARGO_HOME, CARGO_HTTP_CAINFO, CARGO_HTTP_PROXY, SSL_CERT_FILE } = process.env;
  const home = CARGO_HOME || join(homedir(), ".cargo");
  const { http: { cainfo, ...http } = {}, ...config } = readConfig(home);
  if (!reachesRegistry(config, "crates-io")) delete config.source;
  for (const [name, source] of Object.entries(config.source ?? {}))
    if (Object.keys(source).length === 0) delete config.source?.[name];
  if (CARGO_HTTP_PROXY) http.proxy = CARGO_HTTP_PROXY;

  // A relative path in the file starts from the folder above `.cargo`.
  const named = CARGO_HTTP_CAINFO || (cainfo && resolve(dirname(home), cainfo));
  if (named && !existsSync(named)) throw new UsageError(`${named}, which cargo's http.cainfo names, does not exist.`);
  const certificates = named || (SSL_CERT_FILE && existsSync(SSL_CERT_FILE) && SSL_CERT_FILE);
  if (!certificates) return [{ path: ".cargo/config.toml", content: stringify({ ...config, http }) }];
  // Such a file may hold a private key as well.
  const blocks = readFileSync(certificates, "utf8").match(/-----BEGIN ([\w ]*CERTIFICATE)-----[^-]*-----END \1-----/g);
  const withCertificates = { ...config, http: { ...http, cainfo: `.cargo/${CERTIFICATES}` } };
  return [
    { path: ".cargo/config.toml", content: stringify(withCertificates) },
    { path: `.cargo/${CERTIFICATES}`, content: `${(blocks ?? []).join("\n")}\n` },
  ];
}

function readConfig(home: string): Config {
  const path = ["config", "config.toml"].map((name) => join(home, name)).find((file) => existsSync(file));
  if (!path) return {};
  try {
    return Config.parse(parse(readFileSync(path, "utf8")));
  } catch (error) {
    // TOML's own message quotes the file, which may hold tokens.
    if (error instanceof TomlError) throw new UsageError(`${path} cannot be read: line ${error.line} is not TOML.`);
    throw new UsageError(`${path} cannot be read: ${describeParseErrorInFull(error)}`);
  }
}

/** False where crates.io is replaced by a folder of this machine, which no container has. */
function reachesRegistry(config: Config, name: string, seen: string[] = []): boolean {
  const source = config.source?.[name];
  const next = source?.["replace-with"];
  if (next && !seen.includes(next)) return reachesRegistry(config, next, [...seen, name]);
  return name === "crates-io" || Boolean(source?.registry ?? config.registries?.[name]?.index);
}
