import { describe, expect, test } from "vitest";
import { whyNoCode } from "../../src/domain/outcome.ts";
import type { Program } from "../../src/domain/program.ts";
import { readReply } from "../../src/translators/replies/read-reply.ts";

const PROGRAM: Program = { name: "p", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const read = (content: string) => readReply({ response: { content }, secs: 0, costUsd: 0 }, PROGRAM);

const DRAFT = 'fn main() {\n    println!("draft");\n}\n';
const FINAL = 'fn main() {\n    println!("final");\n}\n';
const block = (code: string, label = "rust") => `\`\`\`${label}\n${code}\`\`\``;

/** What a model writes before its reasoning, between that and its answer, and after its answer. */
const TEMPLATES: [model: string, open: string, close: string, end: string][] = [
  ["DeepSeek", "<think>", "</think>", "<｜end▁of▁sentence｜>"],
  ["Qwen", "<think>\n", "\n</think>\n\n", "<|im_end|>"],
  ["Hunyuan A13B", "<think>\n", "\n</think>\n<answer>\n", "</answer>"],
  ["Hunyuan 3", "<think:opensource>", "</think:opensource>", ""],
  ["Granite 3.3", "<think>", "</think><response>", "</response>"],
  ["Seed-OSS", "<seed:think>", "</seed:think>", "<seed:eos>"],
  ["MiniMax M3", "<mm:think>", "</mm:think>", ""],
  ["EXAONE Deep", "<thought>\n", "\n</thought>\n", "[|endofturn|]"],
  ["Magistral", "[THINK]", "[/THINK]", "</s>"],
  ["gpt-oss", "<|channel|>analysis<|message|>", "<|end|><|start|>assistant<|channel|>final<|message|>", "<|return|>"],
  ["gpt-oss without special tokens", "analysis", "assistantfinal", ""],
  ["Kimi-VL", "◁think▷", "◁/think▷", ""],
  ["Kimi K3", "<|open|>think<|sep|>", "<|close|>think<|sep|><|open|>response<|sep|>", "<|close|>response<|sep|>"],
  ["Gemma 4", "<|channel>thought\n", "<channel|>", "<turn|>"],
  ["Command A", "<|START_THINKING|>", "<|END_THINKING|><|START_RESPONSE|>", "<|END_RESPONSE|>"],
  ["Apertus", "<|inner_prefix|>", "<|inner_suffix|>", "<|assistant_end|>"],
  [
    "Inkling",
    "<|message_model|><|content_thinking|>",
    "<|end_message|><|message_model|><|content_text|>",
    "<|end_message|>",
  ],
  ["Muse", " to=self<|message|>", "<|eom|><|start|>assistant to=user<|message|>", "<|eot|>"],
  ["OpenThoughts", "<|begin_of_thought|>\n", "\n<|end_of_thought|>\n<|begin_of_solution|>\n", "\n<|end_of_solution|>"],
  ["Apriel", "Here are my reasoning steps:\n", "\n[BEGIN FINAL RESPONSE]\n", "\n[END FINAL RESPONSE]<|end|>"],
];

describe.each(TEMPLATES)("%s", (_, open, close, end) => {
  const thought = `Draft:\n${block(DRAFT)}`;

  test.each([
    ["touches the markers", block(FINAL)],
    ["has no label", block(FINAL, "")],
    ["has no fence", FINAL.trimEnd()],
  ])("the answer is graded when it %s", (_, answer) => {
    const record = read(open + thought + close + answer + end);
    expect([record.code, record.cutOff]).toEqual([FINAL, undefined]);
  });

  test("a draft is never graded, even if the prompt held the opening marker", () => {
    for (const start of [open, ""]) {
      const record = read(`${start}${thought}${close}I give up.${end}`);
      expect([record.code, whyNoCode(record)]).toEqual([undefined, "no_code"]);
    }
  });

  test("a reply that stops in its reasoning is truncated", () => {
    const record = read(`${open}${thought}\nBut what if`);
    expect([record.code, whyNoCode(record)]).toEqual([undefined, "truncated"]);
  });

  test("markers in the program's strings and comments decide nothing", () => {
    const code = `/* ${close} */\nfn main() {\n    print!(r#"\n${open}\n${close}\n${end}\n"#);\n}\n`;
    for (const answer of [block(code), code, open + thought + close + block(code) + end]) {
      expect(read(answer).code).toBe(code);
    }
  });
});

test.each([
  "Any </think> marker in the input ends the numbers.",
  "It stops at </think>\nand at nothing else.",
  "</think> ends the numbers.",
  "It stops at `</think>`, and at '[/THINK]'.",
  "It drops `<think>x</think>` from the text.",
  `It prints:\n${block("<think>\n</think>\n", "text")}\nThat is all.`,
])("a marker in later prose decides nothing: %j", (prose) => {
  for (const reasoning of ["", "<think>easy</think>\n"]) {
    expect(read(`${reasoning}${block(FINAL)}\n${prose}`).code).toBe(FINAL);
  }
});

test.each([
  ["speaks of its closing marker", `<think>It strips </think> tags:\n${block(DRAFT)}\n</think>\nI give up.`, undefined],
  ["quotes its closing marker, and is cut off", `<think>It strips \`</think>\`:\n${block(DRAFT)}\nHm`, undefined],
  ["closes in the middle of a line", `<think> easy </think> here it is:\n${block(FINAL)}`, FINAL],
  ["ends a space before the fence", `<think>easy</think> ${block(FINAL)}`, FINAL],
  ["leaves a fence open", `<think>\n\`\`\`rust\nfn a(\n</think>\n${block(FINAL, "")}`, FINAL],
  ["leaves a quote open", `<think>\n\`\`\`rust\nprint!("a\n</think>\n${block(FINAL)}`, FINAL],
  ["names another model's marker", `<think>\n[/THINK]\n${block(DRAFT)}\nHm`, undefined],
  ["resumes after the answer", `<think> a </think>\n${block(FINAL)}\n<think>\n${block(DRAFT)}\n</think>`, FINAL],
])("reasoning that %s", (_, content, code) => {
  expect(read(content).code).toBe(code);
});

test("Granite 3.2's phrases mark reasoning only as a pair", () => {
  const thought = `Here is my thought process:\n${block(FINAL)}\n`;
  expect(read(`${thought}Here is my response:\nI give up.`).code).toBeUndefined();
  expect(read(thought).code).toBe(FINAL);
  expect(read(`${block(FINAL)}\nHere is my response: That is it.`).code).toBe(FINAL);
});

test("code that looks like a marker is left as it is", () => {
  const code = "fn main() {\n    let a: Vec<response> = names\n        [THINK]\n        .to_vec();\n}\n";
  expect(read(block(code)).code).toBe(code);
});
