/** What set-up takes from Docker's and cargo's own configuration. */
import { join } from "node:path";
import { parse } from "smol-toml";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { cargoConfigFiles } from "../../src/sandbox/cargo-config.ts";
import { proxyVariables } from "../../src/sandbox/docker/network.ts";
import { scratch, writeTree } from "../support/folders.ts";

let home: string;
beforeEach(() => {
  home = scratch();
  const inherited = Object.keys(process.env).filter((name) => /_proxy$|^CARGO_|^SSL_CERT_FILE$/i.test(name));
  for (const name of inherited) vi.stubEnv(name, undefined);
  vi.stubEnv("DOCKER_CONFIG", home);
  vi.stubEnv("CARGO_HOME", join(home, ".cargo"));
});
afterEach(() => vi.unstubAllEnvs());

const dockerConfig = (config: object) => writeTree(home, { "config.json": JSON.stringify(config) });
const cargoConfig = (toml: string) => writeTree(home, { ".cargo/config.toml": toml });

describe("Docker's config.json", () => {
  test("proxies are the engine's, else the default ones, else the shell's", () => {
    vi.stubEnv("HTTPS_PROXY", "http://shell.test");
    expect(proxyVariables("tcp://e")).toEqual({ https_proxy: "http://shell.test", HTTPS_PROXY: "http://shell.test" });
    dockerConfig({ proxies: { default: { noProxy: "a" }, "tcp://e": { httpProxy: "b" } } });
    expect(proxyVariables("tcp://other")).toEqual({ no_proxy: "a", NO_PROXY: "a" });
    expect(proxyVariables("tcp://e")).toEqual({ http_proxy: "b", HTTP_PROXY: "b" });
  });

  test("a broken file is named, and not quoted", () => {
    writeTree(home, { "config.json": '{ "auths": secret }' });
    expect(() => proxyVariables("default")).toThrow(/config\.json cannot be read: it is not JSON\.$/);
  });
});

describe("cargo's config.toml", () => {
  const passedOn = () => parse(cargoConfigFiles()[0]?.content ?? "");

  test("mirrors and certificates are passed on, and no token, key or flag", () => {
    const pem = (kind: string) => `-----BEGIN ${kind}-----\nAAAA\n-----END ${kind}-----\n`;
    writeTree(home, { "ca.pem": pem("PRIVATE KEY") + pem("CERTIFICATE") });
    cargoConfig(`
      source.crates-io.replace-with = "company"
      registries.company = { index = "sparse+https://a.test/", token = "secret", credential-provider = "x" }
      registry.token = "secret"
      build.rustflags = ["-Ctarget-cpu=native"]
      http = { cainfo = "ca.pem", timeout = 90 }`);
    expect(passedOn()).toEqual({
      source: { "crates-io": { "replace-with": "company" } },
      registries: { company: { index: "sparse+https://a.test/" } },
      http: { cainfo: ".cargo/certificates.pem", timeout: 90 },
    });
    expect(cargoConfigFiles()[1]).toEqual({ path: ".cargo/certificates.pem", content: pem("CERTIFICATE") });
  });

  test("a folder that replaces crates.io is left out", () => {
    cargoConfig('source.crates-io.replace-with = "here"\nsource.here.directory = "/vendor"');
    expect(passedOn().source).toBeUndefined();
  });

  test("bad settings are named", () => {
    cargoConfig('\ntoken = "secret');
    expect(cargoConfigFiles).toThrow(/config\.toml cannot be read: line 2 is not TOML\.$/);
    cargoConfig('http.cainfo = "gone.pem"');
    expect(cargoConfigFiles).toThrow("gone.pem, which cargo's http.cainfo names, does not exist.");
  });
});
