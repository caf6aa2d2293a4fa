// Adds to tests/fixtures/histories those below that it lacks, from a real run with scripted replies. Needs `npm run setup`.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { Client, Connection } from "@temporalio/client";
import { historyToJSON } from "@temporalio/common/lib/proto-utils";
import { inScratchFolder, packagePath } from "../dist/host/paths.js";
import { EmbeddedServer, freePort } from "../dist/worker/embedded-server.js";
import { ensureTemporal } from "../dist/worker/temporal-binary.js";

const OUT = packagePath("tests/fixtures/histories");
/** By workflow id, less the run's name and the launch. */
const KEPT = {
  m0: "contestant",
  m2: "contestant-stopped",
  "m0-p0-s1": "trial-success",
  "m1-p0-s1": "trial-retries",
  "m2-p0-s1": "trial-interrupted",
};

await inScratchFolder(async (folder) => {
  const port = await freePort();
  const server = new EmbeddedServer(await ensureTemporal(console.error), port, join(folder, "db"), console.error);
  await server.start();
  try {
    runBench(folder, `127.0.0.1:${port}`);
    await record(folder, `127.0.0.1:${port}`);
  } finally {
    await server.stop();
  }
});

function runBench(folder, address) {
  cpSync(packagePath("examples/corpus/basics/roman"), join(folder, "corpus/roman"), { recursive: true });
  for (const name of ["expert", "learner"]) {
    cpSync(packagePath("examples/scripted", name, "roman"), join(folder, name, "roman"), { recursive: true });
  }
  // The third model is never called: a budget of nothing interrupts its trial.
  writeFileSync(
    join(folder, "bench.toml"),
    '[models.unpaid]\nmodel = "openai/unpaid"\nprice = { input = 1, output = 1 }',
  );
  const args = ["corpus", "--models", "replay/expert,replay/learner,unpaid", "--max-cost", "0", "--differential", "0"];
  const inherited = Object.entries(process.env).filter(([name]) => !/^(TEMPORAL|OPENAI)_/.test(name));
  const own = { TEMPORAL_ADDRESS: address, OPENAI_API_KEY: "none", OPENAI_BASE_URL: `http://${address}` };
  const env = { ...Object.fromEntries(inherited), ...own };
  const { stderr } = spawnSync(process.execPath, [packagePath("dist/client/bench.js"), ...args], { cwd: folder, env });
  if (!String(stderr).includes("--max-cost 0 is reached")) throw new Error(`The run went another way:\n${stderr}`);
}

async function record(folder, address) {
  const connection = await Connection.connect({ address });
  const { workflow } = new Client({ connection });
  for await (const { workflowId, runId, type } of workflow.list()) {
    const kept = type === "run" ? "run" : type !== "page" && KEPT[workflowId.split("/")[1]];
    const file = join(OUT, `${kept}.json`);
    if (!kept || existsSync(file)) continue;
    const history = historyToJSON(await workflow.getHandle(workflowId, runId).fetchHistory());
    writeFileSync(file, `${anonymous(history, folder)}\n`);
  }
  await connection.close();
}

function anonymous(history, folder) {
  const clean = (text) => text.replaceAll(folder, "").replaceAll(`@${hostname()}`, "@host");
  return JSON.stringify(JSON.parse(history), (key, value) => {
    if (key === "stackTrace") return undefined;
    if (typeof value !== "string") return value;
    return key === "data"
      ? Buffer.from(clean(Buffer.from(value, "base64").toString())).toString("base64")
      : clean(value);
  });
}
