/** Finds the servers and containers of the `bench` processes that a test started, and no others. */
import { execFileSync } from "node:child_process";
import type Docker from "dockerode";
import { thisProcess } from "../../src/host/processes.ts";

/** The ids of the Temporal servers whose database is below `folder`. */
export function serversIn(folder: string): number[] {
  const lines = execFileSync("ps", ["-A", "-ww", "-o", "pid=,args="], { encoding: "utf8" }).split("\n");
  const servers = lines.filter((line) => line.includes(`--db-filename ${folder}/`) && !line.includes("sh -c"));
  return servers.map((line) => parseInt(line));
}

export async function containersOf(docker: Docker, pids: (number | undefined)[]): Promise<string[]> {
  const labelled = await docker.listContainers({ all: true, filters: { label: ["oxbench.owner"] } });
  const own = labelled.filter(({ Labels }) => {
    const { machine, pid } = JSON.parse(Labels["oxbench.owner"]);
    return machine === thisProcess().machine && pids.includes(pid);
  });
  return own.map(({ Id }) => Id);
}
