import { expect, test } from "vitest";
import { clientFor } from "../../src/models/providers/index.ts";
import { promptFor } from "../../src/translators/prompt.ts";
import { bareLane } from "./bare.ts";
import { secondsOf, secs, show, timedBench } from "./measure.ts";
import { codeIn, EXECUTABLES, LIBRARIES, startScriptedProvider, validatedCorpus } from "./workload.ts";

const MODELS = ["scripted-a", "scripted-b", "scripted-c"];

test("20 programs by 3 models, with replies after 10 s", async ({ onTestFinished }) => {
  const { corpus, tasks } = await validatedCorpus([
    ...EXECUTABLES,
    ...LIBRARIES,
    ...EXECUTABLES.slice(2),
    ...LIBRARIES.slice(2),
  ]);
  const provider = await startScriptedProvider(tasks, 10_000);
  onTestFinished(() => provider.close());
  const grade = await bareLane(tasks);

  const ours = await timedBench([corpus, "--from-c", "--models", MODELS.join(), "--format", "json"], provider);
  expect(JSON.parse(ours.stdout).success_count).toBe(60);
  const throttled = await secondsOf(async () => {
    for (const id of MODELS) {
      const model = { kind: "model", name: id, provider: "openai", id };
      for (const task of tasks) {
        const { system: systemPrompt, user: userPrompt } = promptFor(model, task.program);
        const { content } = await clientFor(model, provider).complete({ systemPrompt, userPrompt });
        await grade(task, codeIn(content, task.program));
      }
    }
  });
  show("One trial after another, over bench", throttled / ours.secs, `${secs(throttled)} and ${secs(ours.secs)}`);
});
