/** Images made here from the same programs, in place of those that deploy/ pulls. */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { execute, findCommand } from "../../../src/host/commands.ts";
import { inScratchFolder } from "../../../src/host/paths.ts";
import { ensureCommand } from "../../../src/host/package-managers.ts";
import { fingerprint } from "../../../src/store/hash.ts";
import { ensureTemporal } from "../../../src/worker/temporal-binary.ts";
import { goProgram, temporalSource } from "../support/go.ts";
import type { Engine } from "./engine.ts";

const NODE = "node-linux-x64@22.24.0";
const REPOSITORY = "oxbench-stand-in";

const recipe = (name: string) => fileURLToPath(new URL(`stand-ins/${name}`, import.meta.url));

/** `engine` must reach the package managers. */
export async function standInImages(engine: Engine) {
  const debian = await bareDebian(engine);
  const [node, postgres, alpine] = await Promise.all([
    build(engine, "node", debian, {}, addNode),
    build(engine, "postgres", debian, { "postgres.sh": recipe("postgres.sh") }),
    build(engine, "alpine", debian, {}),
  ]);
  const source = await temporalSource();
  const server = await build(engine, "server", alpine, {
    "temporal-server": await goProgram("temporal-server"),
    "entrypoint.sh": join(source, "docker/scripts/sh/entrypoint.sh"),
  });
  const adminTools = await build(engine, "admin-tools", alpine, {
    temporal: await ensureTemporal(console.error),
    "temporal-sql-tool": await goProgram("temporal-sql-tool"),
    schema: join(source, "schema"),
  });
  const versitygw = await build(engine, "versitygw", alpine, { versitygw: await goProgram("versitygw") });
  return { node, services: { postgres, temporal: server, schema: adminTools, s3: versitygw } };
}

async function bareDebian(engine: Engine): Promise<string> {
  const image = `${REPOSITORY}:debian`;
  if (await engine.imageId(image)) return image;
  console.error("Making a bare Debian image (a minute or two, once).");
  const mmdebstrap = await ensureCommand("mmdebstrap", "mmdebstrap", console.error);
  const suite = /^VERSION_CODENAME=(\w+)/m.exec(readFileSync("/etc/os-release", "utf8"))?.[1] ?? "stable";
  const sources = ["/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list"].filter((path) =>
    existsSync(path),
  );
  // A mirror may lag behind the dates in its own indexes.
  const dates = await execute("apt-config", ["dump", "Acquire::Check-Valid-Until", "Acquire::Check-Date"]);
  await inScratchFolder(async (folder) => {
    const tar = join(folder, "debian.tar");
    await execute(mmdebstrap, ["--variant=apt", `--aptopt=${dates};`, suite, tar, ...sources.slice(0, 1)]);
    await engine.docker(["import", tar, image]);
  });
  return image;
}

/** `files` maps names in the context to paths here. A program's path holds its version, so paths name the image. */
async function build(
  engine: Engine,
  name: string,
  base: string,
  files: Record<string, string>,
  addMore?: (context: string) => Promise<void>,
): Promise<string> {
  const all = Object.entries({ ...files, Dockerfile: recipe(`${name}.Dockerfile`) });
  const inputs = all.map(([, path]) => (path.startsWith(recipe("")) ? readFileSync(path, "utf8") : path));
  const image = `${REPOSITORY}:${name}-${fingerprint([base, NODE, inputs]).slice(0, 12)}`;
  if (await engine.imageId(image)) return image;
  console.error(`Building the stand-in for ${name} (once).`);
  await inScratchFolder(async (context) => {
    for (const [target, path] of all) await execute("cp", ["-rL", path, join(context, target)]);
    await addMore?.(context);
    await engine.docker(["build", "--force-rm", "--network=host", `--build-arg=BASE=${base}`, "-t", image, context]);
  });
  return image;
}

async function addNode(context: string): Promise<void> {
  const npmSetting = async (name: string) => (await execute("npm", ["config", "get", name])).trim();
  await inScratchFolder(async (cwd) => {
    const archive = (await execute("npm", ["pack", "--silent", NODE], { cwd })).trim();
    await execute("tar", ["-xf", archive, "-C", context, "--strip-components=2", "package/bin/node"], { cwd });
  });
  const npm = dirname(dirname(realpathSync(findCommand("npm") ?? "npm")));
  await execute("cp", ["-r", npm, join(context, "npm")]);
  await execute("cp", ["/etc/ssl/certs/ca-certificates.crt", join(context, "roots.pem")]);
  const settings = [`registry=${await npmSetting("registry")}`, "cafile=/usr/local/etc/roots.pem", "audit=false"];
  await writeFile(join(context, "npmrc"), `${settings.join("\n")}\n`);
}
