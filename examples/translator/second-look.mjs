// A translator of two steps: a model writes a draft, and then checks it against the source.
import { text } from "node:stream/consumers";

const { TRANSLATOR_URL = "http://localhost:11434/v1", TRANSLATOR_MODEL = "qwen3-coder" } = process.env;

async function ask(...turns) {
  const messages = turns.map((content, index) => ({ role: index % 2 ? "assistant" : "user", content }));
  const response = await fetch(`${TRANSLATOR_URL}/chat/completions`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ model: TRANSLATOR_MODEL, messages }),
  });
  // Failing is an `error` of the trial, which uses up no attempt.
  if (!response.ok) throw new Error(`${response.status}: ${await response.text()}`);
  return (await response.json()).choices[0].message.content;
}

const prompt = await text(process.stdin);
const draft = await ask(prompt);
console.log(
  await ask(prompt, draft, "Check overflow and input parsing against the source. Give the whole file again."),
);
