// Stands in for Docker while REMEMBERED_JOBS names a folder: a job runs once in a real container, and its result then
// answers the same job in any process. It is JavaScript so that `node --import` can load it before `bench`.
import { createHash, randomUUID } from "node:crypto";
import { readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { SANDBOX_BACKENDS } from "../../dist/sandbox/backends.js";
import { CONFINED_PATHS } from "../../dist/sandbox/sandbox.js";

const loadDocker = SANDBOX_BACKENDS.docker;

SANDBOX_BACKENDS.docker = async () => {
  const backend = await loadDocker();
  const folder = process.env.REMEMBERED_JOBS;
  if (!folder) return backend;
  return { ...backend, open: async (notify) => remembering(await backend.open(notify), folder) };
};

export function remembering(sandbox, folder) {
  return { ...sandbox, open: async (caps) => rememberingBox(sandbox, caps, folder) };
}

function rememberingBox(sandbox, caps, folder) {
  let container;
  let isClosed = false;
  const realBox = () =>
    isClosed ? Promise.reject(new Error("The box is closed.")) : (container ??= sandbox.open(caps));
  return {
    paths: CONFINED_PATHS,
    async run(job) {
      const file = join(folder, hashJob([sandbox.id, caps, job]));
      const remembered = await readFile(file).catch(() => undefined);
      if (remembered) return deserialize(remembered);
      const result = await (await realBox()).run(job);
      // These depend on how busy the machine is.
      if (result.stopped === "timeout" || result.peakAtMemoryKill !== null) return result;
      const draft = `${file}.${randomUUID()}`;
      await writeFile(draft, serialize(result));
      await rename(draft, file);
      return result;
    },
    runAgent: async (job, link) => (await realBox()).runAgent(job, link),
    async close() {
      isClosed = true;
      await (await container?.catch(() => undefined))?.close();
    },
  };
}

function hashJob(parts) {
  const sha256 = (content) => createHash("sha256").update(content).digest("hex");
  const hashBytes = (_, value) => {
    if (value === null || typeof value !== "object" || Array.isArray(value)) return value;
    const entries = Object.entries(value).map(([name, part]) => [name, Buffer.isBuffer(part) ? sha256(part) : part]);
    return Object.fromEntries(entries);
  };
  return sha256(JSON.stringify(parts, hashBytes));
}
