// Records tests/fixtures/histories from a real run with scripted replies. Needs `npm run setup`.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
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
  "m0-p1000-s1": "trial-success",
  "m1-p1000-s1": "trial-retries",
  "m2-p1000-s1": "trial-interrupted",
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
  // A page of programs that are too long to be tried, so that each contestant continues as new.
  for (let index = 0; index < 1000; index++) {
    const filler = join(folder, `corpus/a${index}`);
    for (const part of ["test_case/src", "test_vectors"]) mkdirSync(join(filler, part), { recursive: true });
    writeFileSync(join(filler, "test_case/src/main.c"), "int n;\n".repeat(101));
    writeFileSync(join(filler, "test_vectors/1.json"), JSON.stringify({ stdout: { pattern: "" } }));
  }
  cpSync(packagePath("examples/corpus/basics/roman"), join(folder, "corpus/roman"), { recursive: true });
  for (const name of ["expert", "learner"]) {
    cpSync(packagePath("examples/scripted", name, "roman"), join(folder, name, "roman"), { recursive: true });
  }
  // The third model is never called: a budget of nothing interrupts its trial.
  writeFileSync(
    join(folder, "bench.toml"),
    '[models.unpaid]\nmodel = "openai/unpaid"\nprice = { input = 1, output = 1 }',
  );
  const args = ["corpus", "--models", "replay/expert,replay/learner,unpaid", "--max-cost", "0", "--max-lines", "100"];
  const inherited = Object.entries(process.env).filter(([name]) => !/^(TEMPORAL|OPENAI)_/.test(name));
  const own = { TEMPORAL_ADDRESS: address, OPENAI_API_KEY: "none", OPENAI_BASE_URL: `http://${address}` };
  const env = { ...Object.fromEntries(inherited), ...own };
  const { stderr } = spawnSync(process.execPath, [packagePath("dist/client/bench.js"), ...args], { cwd: folder, env });
  if (!String(stderr).includes("--max-cost 0 is reached")) throw new Error(`The run went another way:\n${stderr}`);
}

async function record(folder, address) {
  const connection = await Connection.connect({ address });
  const { workflow } = new Client({ connection });
  rmSync(OUT, { recursive: true, force: true });
  mkdirSync(OUT, { recursive: true });
  for await (const { workflowId, runId, type, status } of workflow.list()) {
    const kept = type === "run" ? "run" : KEPT[workflowId.split("/")[1]];
    const continued = status.name === "CONTINUED_AS_NEW";
    if (!kept || (continued && kept !== "contestant")) continue;
    const history = historyToJSON(await workflow.getHandle(workflowId, runId).fetchHistory());
    writeFileSync(join(OUT, `${kept}${continued ? "-continued" : ""}.json`), `${anonymous(history, folder)}\n`);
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
