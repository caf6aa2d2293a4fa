import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type Docker from "dockerode";
import { type Launch, type Running, startBench, until } from "../../tests/support/bench.ts";
import { containersOf, serversIn } from "../../tests/support/remains.ts";

type Verdict = Record<string, unknown>;

/** One run, over all the `bench` processes that work on it. It kills only what those started. */
export class KillableRun {
  running: Running;
  private readonly pids: (number | undefined)[];

  constructor(
    private readonly docker: Docker,
    args: string[],
    private readonly launch: Launch & { cwd: string },
  ) {
    this.running = startBench(args, launch);
    this.pids = [this.running.child.pid];
  }

  get folder(): string {
    const runs = join(this.launch.cwd, "runs");
    return join(runs, readdirSync(runs)[0]);
  }

  /** Returns when it died. */
  async killBench(): Promise<number> {
    this.running.child.kill("SIGKILL");
    const diedAt = Date.now();
    await this.running.finished;
    return diedAt;
  }

  startAgain(args = ["resume", this.folder, "--format", "json"]): void {
    this.running = startBench(args, this.launch);
    this.pids.push(this.running.child.pid);
  }

  async killServer(): Promise<void> {
    await until("a server runs", () => serversIn(this.launch.cwd).length > 0);
    for (const pid of serversIn(this.launch.cwd)) process.kill(pid, "SIGKILL");
  }

  async killServerAndDatabase(): Promise<void> {
    await this.killServer();
    rmSync(join(this.folder, "temporal"), { recursive: true, force: true, maxRetries: 5 });
  }

  killContainers(): Promise<void> {
    return until("a container is killed", async () => {
      const kills = (await containersOf(this.docker, this.pids)).map((id) => this.docker.getContainer(id).kill());
      return (await Promise.allSettled(kills)).some(({ status }) => status === "fulfilled");
    });
  }

  async leaks() {
    return {
      "leaked containers": (await containersOf(this.docker, this.pids)).length,
      "leaked servers": serversIn(this.launch.cwd).length,
    };
  }
}

/** The programs whose result is not that of the undisturbed program that they are named after. Prints each difference. */
export function changedPrograms(programs: string[], verdicts: Verdict[], undisturbed: Verdict[]): string[] {
  return programs.filter((program) => {
    const expected: Verdict = {
      ...undisturbed.find((verdict) => program.startsWith(String(verdict.program))),
      program,
    };
    const actual = verdicts.find((verdict) => verdict.program === program) ?? {};
    const fields = Object.keys({ ...expected, ...actual });
    const differing = fields.filter((field) => !isDeepStrictEqual(actual[field], expected[field]));
    for (const field of differing) {
      console.log(`${program}: ${field} is ${JSON.stringify(actual[field])}, not ${JSON.stringify(expected[field])}`);
    }
    return differing.length > 0;
  });
}
