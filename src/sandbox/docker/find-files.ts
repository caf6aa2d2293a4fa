import { buffer } from "node:stream/consumers";
import type Docker from "dockerode";
import { demultiplex } from "../frames.ts";

/** Beside the supervisor, which answers only when its job has ended. */
export async function findFiles(container: Docker.Container, folder: string, pattern: string): Promise<string[]> {
  const exec = await container.exec({ Cmd: ["find", folder, "-path", pattern], AttachStdout: true });
  let found = "";
  demultiplex((_, data) => (found += String(data))).push(await buffer(await exec.start({})));
  return found.split("\n").filter(Boolean);
}
