import type { Caps } from "../../src/domain/settings.ts";
import type { BackendBox, Sandbox } from "../../src/sandbox/sandbox.ts";

/**
 * A real sandbox whose boxes are handed out again, since starting a container costs more than compiling a small
 * program. The supervisor empties a box before each job. One in which a job failed or was cut short is closed.
 * Every job gets the variables of `env`.
 */
export function withReusedBoxes(
  sandbox: Sandbox,
  env: Record<string, string> = {},
): Sandbox & { close(): Promise<void> } {
  const idle: { caps: string; box: BackendBox }[] = [];

  async function open(wanted: Caps): Promise<BackendBox> {
    const caps = JSON.stringify(wanted);
    const place = idle.findIndex((each) => each.caps === caps);
    const box = place >= 0 ? idle.splice(place, 1)[0].box : await sandbox.open(wanted);
    let unfinishedJobs = 0;
    let isClosed = false;
    return {
      ...box,
      async run(job) {
        if (isClosed) throw new Error("The box was closed.");
        unfinishedJobs++;
        const result = await box.run({ ...job, command: { ...job.command, env: { ...env, ...job.command.env } } });
        unfinishedJobs--;
        return result;
      },
      async close() {
        if (isClosed) return;
        isClosed = true;
        if (unfinishedJobs > 0) await box.close();
        else idle.push({ caps, box });
      },
    };
  }

  const close = async () => void (await Promise.all(idle.splice(0).map(({ box }) => box.close())));
  return { ...sandbox, open, close };
}
