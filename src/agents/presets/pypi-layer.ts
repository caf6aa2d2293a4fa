/** An agent from PyPI, in a virtual environment. Only wheels are taken, so that no package's code runs on the way in. */
import { execute } from "../../host/commands.ts";
import type { Layer } from "../../sandbox/sandbox.ts";
import { INSTALLED } from "./launch.ts";

const WANTED = ["--only-binary=:all:", "--quiet", "--requirement", "requirements.txt"];

export function pypiLayer(name: string, requirements: string[]): Layer {
  const installFrom = (source: string) => `
python3 -m venv ${INSTALLED}
${INSTALLED}/bin/pip install --no-cache-dir ${WANTED.join(" ")} ${source}
chmod -R a+rX ${INSTALLED}`;
  return {
    name,
    packages: ["python3", "python3-venv"],
    files: [{ path: "requirements.txt", content: requirements.join("\n") }],
    install: { online: installFrom(""), fetch: fetchWheels, offline: installFrom("--no-index --find-links wheels") },
  };
}

/** The image's Python comes from this machine's apt, and may not be the one that pip runs on here. */
async function fetchWheels(folder: string): Promise<void> {
  const python = await execute("apt-cache", ["show", "--no-all-versions", "python3"]);
  const version = /^Version: (\d+\.\d+)/m.exec(python)?.[1];
  if (!version) throw new Error("apt knows no python3. Run apt-get update.");
  const download = ["download", "--dest", "wheels", "--python-version", version, ...WANTED];
  await execute("python3", ["-m", "pip", ...download], { cwd: folder });
}
