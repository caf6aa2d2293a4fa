// Enters a client of its own as a contestant. This one is scripted: it knows a single program.
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { TranslationAgent } from "oxbench";

const example = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** @type {import("oxbench").LlmClient} */
const scripted = {
  async complete({ userPrompt }) {
    const known = userPrompt.includes("isspace");
    return { content: known ? await readFile(example("scripted/expert/word_count/1.md"), "utf8") : "I cannot." };
  },
};

const agent = new TranslationAgent({
  clients: { scripted },
  maxRetries: 1,
  signal: AbortSignal.timeout(30 * 60_000),
  onEvent(event) {
    if (event.type === "trial_ended") console.error(`${event.result.program}: ${event.result.status}`);
  },
});
const report = await agent.translateAll([example("corpus/basics/word_count"), example("corpus/basics/roman")]);
console.log(`${report.success_count} of ${report.total_programs} passed`);
