/** Finding and running the commands of the machine that `bench` itself runs on. */
import { spawn, type SpawnOptions } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";

export function findCommand(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"].filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export interface ExecuteOptions extends SpawnOptions {
  /** Hears each line that the command prints, on either stream, as it comes. */
  onLine?: (line: string) => void;
}

/** Resolves to standard output. A failure's message ends with the last of what the command printed. */
export function execute(program: string, args: string[], { onLine, ...options }: ExecuteOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    let [stdout, stderr] = ["", ""];
    child.stdout.setEncoding("utf8").on("data", (text: string) => (stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => (stderr = (stderr + text).slice(-3000)));
    if (onLine) for (const input of [child.stdout, child.stderr]) createInterface({ input }).on("line", onLine);
    child.on("error", (error) => reject(new Error(`${program} could not be run: ${error.message}`)));
    child.on("close", (code) =>
      code === 0 ? resolve(stdout) : reject(new Error(`${program} failed: ${(stderr || stdout.slice(-3000)).trim()}`)),
    );
  });
}
