/** Docker's own registry on loopback, with a login, holding a stand-in for the official Rust image. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execute } from "../../../src/host/commands.ts";
import { cacheFolder, inScratchFolder } from "../../../src/host/paths.ts";
import { ensureCommand } from "../../../src/host/package-managers.ts";
import { fingerprint } from "../../../src/store/hash.ts";
import { freePort } from "../../../src/worker/embedded-server.ts";
import { debianMirror, unpack } from "../support/debian.ts";

export const LOGIN = { username: "reader", password: "made-up-password" };
const AUTHORIZATION = `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`;
const OCI = "application/vnd.oci.image";
/** What the official slim image adds to Debian, less the certificates: only those that `bench` passes on are trusted. */
const PACKAGES = "gcc,libc6-dev";

export interface Registry {
  port: number;
  /** The base's name below the registry's address. */
  image: string;
  stop(): Promise<void>;
}

export async function startRegistry(folder: string): Promise<Registry> {
  const program = join(await unpack("bookworm", ["docker-registry"]), "usr/bin/docker-registry");
  const [port, storage] = [await freePort(), cacheFolder("machines/usual-route/registry")];
  await mkdir(storage, { recursive: true });
  const bcrypt = await execute("perl", ["-e", "print crypt(shift, shift)", LOGIN.password, `$2b$05$${"e".repeat(22)}`]);
  await writeFile(join(folder, "htpasswd"), `${LOGIN.username}:${bcrypt}\n`);
  const config = {
    version: "0.1",
    storage: { filesystem: { rootdirectory: storage } },
    auth: { htpasswd: { realm: "test", path: join(folder, "htpasswd") } },
    http: { addr: `127.0.0.1:${port}` },
  };
  await writeFile(join(folder, "registry.yml"), JSON.stringify(config));
  const child = spawn("setpriv", ["--pdeathsig=KILL", program, "serve", join(folder, "registry.yml")], {
    stdio: "ignore",
  });
  const ended = once(child, "exit");
  const stop = async () => {
    child.kill();
    await ended;
  };

  const repository = `http://127.0.0.1:${port}/v2/rust`;
  const tag = fingerprint([PACKAGES, await execute("rustc", ["-vV"])]).slice(0, 12);
  const ask = () => call("HEAD", `${repository}/manifests/${tag}`).catch(() => undefined);
  while (!(await ask())) {
    if (child.exitCode !== null) throw new Error(`docker-registry ended with code ${child.exitCode}.`);
    await sleep(100);
  }
  if (!(await ask())?.ok) await inScratchFolder((scratch) => pushBase(repository, tag, scratch));
  return { port, image: `rust:${tag}`, stop };
}

/** The layers are not compressed, which would take longer than all the rest. */
async function pushBase(repository: string, tag: string, folder: string): Promise<void> {
  console.error("Making a base image from Debian's packages and this machine's Rust (a minute or two, once).");
  const [debian, rust, config] = [join(folder, "debian.tar"), join(folder, "rust.tar"), join(folder, "config")];
  const mmdebstrap = await ensureCommand("mmdebstrap", "mmdebstrap", console.error);
  await execute(mmdebstrap, ["--variant=apt", `--include=${PACKAGES}`, "bookworm", debian, await debianMirror()]);
  const sysroot = (await execute("rustc", ["--print", "sysroot"])).trim();
  await execute("tar", ["-C", sysroot, "--transform=s,^,usr/local/,S", "-cf", rust, "bin", "lib"]);

  const layers = [await pushBlob(repository, debian, "layer.v1.tar"), await pushBlob(repository, rust, "layer.v1.tar")];
  const description = {
    architecture: process.arch === "x64" ? "amd64" : process.arch,
    os: "linux",
    config: { Env: ["PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"], Cmd: ["bash"] },
    rootfs: { type: "layers", diff_ids: layers.map(({ digest }) => digest) },
  };
  await writeFile(config, JSON.stringify(description));
  const manifest = { schemaVersion: 2, config: await pushBlob(repository, config, "config.v1+json"), layers };
  const answer = await call("PUT", `${repository}/manifests/${tag}`, JSON.stringify(manifest));
  if (!answer.ok) throw new Error(`The registry refused the base: ${await answer.text()}`);
}

async function pushBlob(repository: string, path: string, kind: string) {
  const digest = `sha256:${(await execute("openssl", ["sha256", "-r", path])).slice(0, 64)}`;
  const upload = (await call("POST", `${repository}/blobs/uploads/`)).headers.get("location");
  const options = ["--fail", "-sS", "--noproxy", "*", "-H", `Authorization: ${AUTHORIZATION}`];
  await execute("curl", [...options, "--upload-file", path, `${upload}&digest=${digest}`]);
  return { mediaType: `${OCI}.${kind}`, digest, size: (await stat(path)).size };
}

function call(method: string, url: string, body?: string): Promise<Response> {
  const type = `${OCI}.manifest.v1+json`;
  return fetch(url, { method, body, headers: { authorization: AUTHORIZATION, accept: type, "content-type": type } });
}
