/** Our search on one core, through the steps of `bench check`, with none of its other measures. */
import { join } from "node:path";
import { loadAttempt } from "../../../src/activities/attempt-to-grade.ts";
import { gradeDirectly, openDirectly } from "../../../src/activities/direct-trial.ts";
import { describeRun } from "../../../src/check/grade-port.ts";
import { checkOptions } from "../../../src/check/options.ts";
import { findC, narrowProgram } from "../../../src/check/read-c.ts";
import { type Port, readPort } from "../../../src/check/read-port.ts";
import { resolveOptions } from "../../../src/config/resolve-options.ts";
import { toSettings } from "../../../src/config/run-settings.ts";
import { sum } from "../../../src/domain/lists.ts";
import type { NewInputs } from "../../../src/domain/measures/schemas.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import { projectReply } from "../../../src/domain/records.ts";
import type { Settings } from "../../../src/domain/settings.ts";
import type { AttemptToGrade } from "../../../src/grading/attempt.ts";
import { calibrateOnce } from "../../../src/grading/differential/calibration.ts";
import { compareOnNewInputs } from "../../../src/grading/differential/differential.ts";
import { makeNewInputs } from "../../../src/grading/differential/inputs/new-inputs.ts";
import { Grader } from "../../../src/grading/grader.ts";
import { isAnswer, readDigests } from "../../../src/grading/search/batches.ts";
import { buildHarness } from "../../../src/grading/vectors/observe.ts";
import { storeContents } from "../../../src/runs/create.ts";
import { openSandbox } from "../../../src/sandbox/backends.ts";
import { BoxPool } from "../../../src/sandbox/pool.ts";
import { FolderStore, machineCache } from "../../../src/store/folder-store.ts";
import { fingerprint } from "../../../src/store/hash.ts";
import { RunRecords } from "../../../src/store/run-records.ts";
import type { Store } from "../../../src/store/store.ts";
import { scratch } from "../../../tests/support/folders.ts";
import { Meter } from "./meter.ts";
import type { Subject } from "./subjects.ts";

/** Builds are kept, but the inputs are made anew, since that is what is timed. */
function cacheWithoutInputs(): Store {
  const cache = machineCache();
  const get = cache.get.bind(cache);
  cache.get = (key) => (key.startsWith("new-inputs/") ? Promise.resolve(undefined) : get(key));
  return cache;
}

/** A timed search then finds the traced port built, and loses none of its seconds to that. */
async function buildingOnce(attempt: AttemptToGrade): Promise<AttemptToGrade> {
  const builder = await attempt.builder();
  const compile = builder.compile.bind(builder);
  const builds = new Map<string, ReturnType<typeof compile>>();
  builder.compile = (box, ...rest) => {
    const build = builds.get(JSON.stringify(rest)) ?? compile(box, ...rest);
    builds.set(JSON.stringify(rest), build);
    return build;
  };
  return attempt;
}

/** `copy` holds the port, which `work` may change. `differential` is the default if absent. */
export async function withSearch<T>(
  subject: Subject,
  copy: string,
  differential: number | undefined,
  work: (search: Search) => Promise<T>,
): Promise<T> {
  const flags = { ...subject.flags, differential };
  const settings = toSettings({ ...(await resolveOptions(flags, "library")), skipTests: false });
  const meter = new Meter();
  const pool = new BoxPool(meter.watch(await openSandbox("docker", console.log)), 1);
  try {
    const plain = new Grader(pool, cacheWithoutInputs(), console.log, new AbortController().signal);
    const grader = await plain.withSettings(settings);
    grader.pool.startsAhead = false;
    const options = checkOptions(subject.flags);
    const read = () => readPort(join(copy, subject.crate), options);
    const { program } = await findC([subject.c], subject.flags, console.log)(grader, read(), settings.packages ?? []);
    return await work(new Search(grader, meter, settings, narrowProgram(program, options), read));
  } finally {
    await pool.close();
  }
}

class Search {
  private made?: { result: NewInputs; secs: number; clockSecs: number };

  constructor(
    private readonly grader: Grader,
    private readonly meter: Meter,
    private readonly settings: Settings,
    private readonly program: VectorProgram,
    private readonly readPort: () => Port,
  ) {}

  /** Builds the port as it now is, and runs the vectors. `work` is done only if it passes them. */
  async withPassingPort<T>(work: (attempt: AttemptToGrade) => Promise<T>): Promise<T | undefined> {
    const { grader, settings, program } = this;
    const [port, hash, folder] = [this.readPort(), fingerprint(program), scratch()];
    const manifest = describeRun({ program, port, name: "port", settings, lints: false }, hash);
    const run = { folder, manifest, records: new RunRecords(new FolderStore(folder)) };
    const { open, attemptOf } = openDirectly(run);
    const at = attemptOf({ model: 0, program: 0, sample: 1 });
    await storeContents(run, { snapshots: [{ hash, load: () => Promise.resolve(program) }], recorded: [] });

    let result: T | undefined;
    await gradeDirectly(grader, open, at, {
      async translate() {
        await run.records.putStep(at, "reply", { ...projectReply(port.files), port: port.build });
        return { hasCode: true };
      },
      async score(passed) {
        if (passed)
          result = await work(await buildingOnce(await loadAttempt(grader, open, at, "score", grader.stopping)));
      },
    });
    return result;
  }

  /** Once for all of a subject's ports, as a run does for all its contestants. */
  async makeInputs({ vectors: own }: AttemptToGrade) {
    const { grader, program, settings } = this;
    if (!this.made) {
      if (!program.c) throw new Error(`${program.name} has no C.`);
      const source = { harness: await buildHarness(grader, program), c: program.c, own };
      await calibrateOnce(grader, source);
      this.made = await this.meter.measure(() => makeNewInputs(grader, source, settings.differential));
    }
    const { vectors, rest, lacking } = this.made.result;
    if (lacking !== undefined) throw new Error(`${program.name} has no new inputs: ${lacking}`);
    const digests = (rest?.batches ?? []).map((batch) => readDigests(Buffer.from(batch.digests, "base64")));
    return {
      ...this.made,
      inputs: vectors.length + sum(digests.map((each) => [...each.values()].filter(isAnswer).length)),
    };
  }

  /** All that follows the C's inputs, up to a finding that is confirmed and shrunk. */
  async compare(attempt: AttemptToGrade, searchSeconds?: number) {
    const made = await this.makeInputs(attempt);
    await attempt.records.putNewInputs(attempt.programHash, made.result);
    const { result, ...times } = await this.meter.measure(() => compareOnNewInputs({ ...attempt, searchSeconds }));
    if (!result.differential) throw new Error(`The port was not compared: ${result.notMeasured?.differential}`);
    const { compared, searched = 0, diverged, hung = 0, smallest } = result.differential;
    return { ...times, found: diverged + hung > 0, inputs: compared + searched, smallest };
  }
}
