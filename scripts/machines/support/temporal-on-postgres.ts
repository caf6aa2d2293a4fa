/** Temporal's production server, with its four services, on PostgreSQL and with deploy/'s dynamic configuration. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Connection } from "@temporalio/client";
import { execute } from "../../../src/host/commands.ts";
import { freePort } from "../../../src/worker/embedded-server.ts";
import { cleanEnv, ROOT, until } from "../../../tests/support/bench.ts";
import { scratch, writeTree } from "../../../tests/support/folders.ts";
import type * as DevServer from "../../../tests/support/temporal-server.ts";
import { goProgram, temporalSource } from "./go.ts";
import { type Postgres, startPostgres } from "./postgres.ts";

const SCHEMAS = ["temporal", "visibility"];
const SERVICES = ["frontend", "history", "matching", "worker"];
/** Temporal keeps a member's port in a column of 16 signed bits. */
const MEMBERSHIP_PORTS = { from: 20_000, count: 12_000 };

/** The module tests/support/temporal-server.ts, with this server in the place of the dev server. */
export function onPostgres(devServer: typeof DevServer): typeof DevServer {
  let template: Promise<Postgres> | undefined;
  let copies = 0;

  class TemporalOnPostgres extends devServer.TemporalServer {
    private config?: string;

    protected override async spawnServer(loseDatabase: boolean): Promise<ChildProcess> {
      const postgres = await (template ??= prepareTemplate(devServer.NAMESPACE));
      if (loseDatabase || !this.config) {
        const copy = `copy${++copies}`;
        for (const schema of SCHEMAS) {
          const database = `${copy}_${schema}`;
          await postgres.sql(`CREATE DATABASE ${database} TEMPLATE new_${schema}`);
          await postgres.sql(`UPDATE schema_version SET db_name = '${database}'`, database);
        }
        this.config = await writeConfig(postgres, copy, this.port);
      }
      return spawnTemporal(this.config);
    }
  }
  return { ...devServer, TemporalServer: TemporalOnPostgres };
}

/** Databases with the schemas and the namespace, which each server gets a copy of. */
async function prepareTemplate(namespace: string): Promise<Postgres> {
  const [tool, source, postgres] = [
    await goProgram("temporal-sql-tool"),
    await temporalSource(),
    await startPostgres(),
  ];
  for (const schema of SCHEMAS) {
    const login = ["--ep", "127.0.0.1", "-p", String(postgres.port), "-u", postgres.user, "--pw", postgres.password];
    const run = (...args: string[]) =>
      execute(tool, ["--plugin", "postgres12", ...login, "--db", `new_${schema}`, ...args]);
    await run("create");
    await run("setup-schema", "-v", "0.0");
    await run("update-schema", "-d", join(source, "schema/postgresql/v12", schema, "versioned"));
  }

  const port = await freePort();
  const server = await spawnTemporal(await writeConfig(postgres, "new", port));
  try {
    await until("the namespace is registered", () => register(namespace, port).catch(() => false));
  } finally {
    if (server.kill("SIGKILL")) await once(server, "exit");
  }
  // Or each copy would first wait for the services of this server.
  await postgres.sql("DELETE FROM cluster_membership", "new_temporal");
  return postgres;
}

async function register(namespace: string, port: number): Promise<unknown> {
  const connection = await Connection.connect({ address: `127.0.0.1:${port}` });
  const request = { namespace, workflowExecutionRetentionPeriod: { seconds: 86_400 } };
  return connection.workflowService.registerNamespace(request as object).finally(() => connection.close());
}

async function spawnTemporal(config: string): Promise<ChildProcess> {
  const args = ["--config-file", config, "--allow-no-auth", "start"];
  const env = cleanEnv({ TEMPORAL_VERSION_CHECK_DISABLED: "1", GOMAXPROCS: "1", GOGC: "200" });
  return spawn(await goProgram("temporal-server"), args, { env, stdio: ["ignore", "ignore", "inherit"] });
}

async function writeConfig({ port, user, password }: Postgres, databases: string, frontendPort: number) {
  const login = { pluginName: "postgres12", connectAddr: `127.0.0.1:${port}`, connectProtocol: "tcp", user, password };
  const datastore = (schema: string) => ({
    sql: { ...login, databaseName: `${databases}_${schema}`, maxConns: 8, maxIdleConns: 8 },
  });
  const services: Record<string, unknown> = {};
  for (const name of SERVICES) {
    const grpcPort = name === "frontend" ? frontendPort : await freePort();
    const membershipPort = MEMBERSHIP_PORTS.from + (grpcPort % MEMBERSHIP_PORTS.count);
    services[name] = { rpc: { grpcPort, membershipPort, bindOnLocalHost: true } };
  }
  const active = { enabled: true, initialFailoverVersion: 1, rpcAddress: `127.0.0.1:${frontendPort}` };
  const config = {
    log: { level: "fatal" },
    persistence: {
      defaultStore: "temporal",
      visibilityStore: "visibility",
      numHistoryShards: 4,
      datastores: Object.fromEntries(SCHEMAS.map((schema) => [schema, datastore(schema)])),
    },
    global: { membership: { maxJoinDuration: "30s", broadcastAddress: "127.0.0.1" } },
    services,
    clusterMetadata: {
      failoverVersionIncrement: 10,
      masterClusterName: "active",
      currentClusterName: "active",
      clusterInformation: { active },
    },
    dynamicConfigClient: { filepath: join(ROOT, "deploy/temporal.yaml"), pollInterval: "60s" },
  };
  // JSON is YAML.
  return join(writeTree(scratch(), { "config.yaml": JSON.stringify(config) }), "config.yaml");
}
