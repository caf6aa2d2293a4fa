/** Starts a Temporal server's process, and waits until it can run workflows. */
import type { ChildProcess } from "node:child_process";
import { messageOf } from "../domain/fault.ts";
import { type Cluster, waitForTemporal } from "./cluster.ts";

/** The server picks free ports for its inner services, and opens them only later. Another process may come between. */
const LOST_A_PORT = /address already in use/;
const MOST_TRIES = 5;

export const isAlive = (child: ChildProcess): boolean => child.exitCode === null && child.signalCode === null;

/** `spawn` should pipe standard error. Rejects with the server's last words; one that hangs is the caller's to end. */
export async function startServer(cluster: Cluster, spawn: () => Promise<ChildProcess> | ChildProcess) {
  for (let tries = 1; ; tries++) {
    const child = await spawn();
    const closed = new Promise((resolve) => child.once("close", resolve));
    let said = "";
    // A panic's stack comes after its cause.
    child.stderr?.on("data", (data) => (said = (said + String(data)).slice(-100_000)));
    child.on("error", (error) => (said = error.message));
    try {
      await waitForTemporal(cluster, () => !isAlive(child));
      return child;
    } catch (error) {
      if (!isAlive(child)) await closed;
      const mayTryAgain = !isAlive(child) && LOST_A_PORT.test(said) && tries < MOST_TRIES;
      if (!mayTryAgain) throw new Error(said.slice(-1000).trim() || messageOf(error), { cause: error });
    }
  }
}
