/** The other end of threads.ts. It says that it is ready, and then answers each task. */
import { parentPort } from "node:worker_threads";
import { TASKS } from "./thread-tasks.ts";

parentPort?.on("message", ({ name, args }: { name: keyof typeof TASKS; args: unknown[] }) => {
  parentPort?.postMessage(Reflect.apply(TASKS[name], undefined, args));
});
parentPort?.postMessage("ready");
