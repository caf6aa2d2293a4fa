import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { bareLane } from "./bare.ts";
import { secondsOf, secs, show, sideBySide, timedBench } from "./measure.ts";
import { distinctTranslation, EXECUTABLES, LIBRARIES, startScriptedProvider, validatedCorpus } from "./workload.ts";

const SAMPLES = 10;

test.each([
  ["executables", EXECUTABLES],
  ["libraries", LIBRARIES],
])("60 %s", async (kind, names) => {
  const { corpus, tasks } = await validatedCorpus(names);
  const provider = await startScriptedProvider(tasks);
  const lanes = [];
  while (lanes.length < availableParallelism()) lanes.push(await bareLane(tasks));

  const bare = () => {
    const queue = Array.from({ length: SAMPLES }, () => tasks).flat();
    const work = async (grade: Awaited<ReturnType<typeof bareLane>>) => {
      for (let task = queue.pop(); task; task = queue.pop()) await grade(task, distinctTranslation(task.program));
    };
    return secondsOf(() => Promise.all(lanes.map(work)));
  };
  const ours = async () => {
    const args = [corpus, "--from-c", "--models", "scripted", "--samples", `${SAMPLES}`, "--format", "json"];
    const { stdout, secs } = await timedBench(args, { env: provider.env });
    expect(JSON.parse(stdout).success_count).toBe(60);
    return secs;
  };
  const [without, within] = await sideBySide(5, bare, ours).finally(() => provider.close());
  show(`60 ${kind}, over bare cargo on every core`, within / without, `${secs(within)} and ${secs(without)}`);
});
