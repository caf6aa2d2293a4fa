/** `command/NAME`: the user's own translator. It is theirs, so it runs unconfined, with the worker's environment. */
import { spawn } from "node:child_process";
import { ProviderError } from "../domain/fault.ts";
import { bytesOf, type File } from "../domain/files.ts";
import type { LlmClient, LlmResponse } from "../domain/calls/llm.ts";
import type { CommandSettings } from "../domain/calls/model.ts";
import { getMechanicalRust, getOriginalC, type Program } from "../domain/program.ts";
import { getGivenFiles } from "../domain/shown-source.ts";
import { inScratchFolder } from "../host/paths.ts";
import { FolderStore } from "../store/folder-store.ts";

const LONGEST_REPLY = 16 << 20;

/** The command's own failure, unlike a `ProviderError`: it is stored as a reply with no code, and uses the attempt. */
export class CommandTimedOut extends Error {
  override readonly name = "CommandTimedOut";
}

export function commandClient(translator: CommandSettings, program: Program): LlmClient {
  const wholeFolder = program.sourceType === "c" ? getFilesOfC(program) : getMechanicalRust(program);
  return {
    complete: ({ systemPrompt, userPrompt, signal }) =>
      inScratchFolder(async (cwd) => {
        for (const file of wholeFolder ?? program.source) {
          await new FolderStore(cwd).put(file.path, bytesOf(file), { expendable: true });
        }
        return run(translator, cwd, `${systemPrompt}\n\n${userPrompt}\n`, signal);
      }),
  };
}

function getFilesOfC(program: Program): File[] | undefined {
  const c = getOriginalC(program);
  if (!c?.recipe) return c?.files;
  const generated = c.recipe.generated.map((file) => ({ ...file, path: file.path.replace(/^test_case\//, "") }));
  return [...getGivenFiles(c), ...generated];
}

/** A command that crashes gave no reply, like a provider that does: that is an `error`, and uses no attempt. */
function run(translator: CommandSettings, cwd: string, prompt: string, signal?: AbortSignal) {
  const { command, timeoutSecs } = translator;
  const [program = "", ...args] = command;
  return new Promise<LlmResponse>((resolve, reject) => {
    const child = spawn(program, args, { cwd, detached: true });
    const killGroup = () => {
      try {
        if (child.pid) process.kill(-child.pid, "SIGKILL");
      } catch {
        // It has ended, with all its children.
      }
    };
    const fail = (error: Error) => {
      reject(error);
      killGroup();
    };
    const abort = () => fail(new Error("Stopped."));
    const timer = setTimeout(() => {
      const isRunning = child.exitCode === null && child.signalCode === null;
      if (isRunning) fail(new CommandTimedOut(`${program} did not finish within ${timeoutSecs} s.`));
      // A process that left the group may hold the pipes open, and would keep `close` from ever coming.
      child.stdout.destroy();
      child.stderr.destroy();
    }, timeoutSecs * 1000);
    signal?.addEventListener("abort", abort);

    let [content, stderr] = ["", ""];
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      if (content.length <= LONGEST_REPLY) content += text;
      else killGroup();
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => (stderr = (stderr + text).slice(-1000)));
    // It need not read the prompt.
    child.stdin.on("error", () => undefined).end(prompt);
    child.on("error", (error) => reject(new ProviderError("denied", `${program} cannot be run: ${error.message}`)));
    child.on("exit", killGroup);
    child.on("close", (code, killedBy) => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      const cause = killedBy ?? `status ${code}`;
      if (content.length > LONGEST_REPLY) resolve({ content: content.slice(0, LONGEST_REPLY), finish: "truncated" });
      else if (code === 0) resolve({ content });
      else reject(new ProviderError("rejected", `${program} ended with ${cause}: ${stderr.trim() || "no message"}`));
    });
  });
}
