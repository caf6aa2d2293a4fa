/** Where a contestant's replies come from. It follows from the provider's name, unless an agent does the asking. */

/** A new kind needs a row in config/models.ts and in translators/clients.ts. The compiler asks for both. */
export type TranslatorKind = "chat" | "recorded" | "command" | "agent";

/** `file`: the Rust in its reply. `project`: a Cargo project. `mechanical`: the program's own crate from C2Rust. */
export type SubmissionKind = "file" | "project" | "mechanical";

export interface Translator {
  kind: TranslatorKind;
  /** It is asked while the run goes. Otherwise its replies were stored when the run began, and cost nothing. */
  isCalled: boolean;
  /** In a run of projects, a `file` is a project instead. */
  submits: Exclude<SubmissionKind, "project">;
}

/** A model behind a provider's API, or behind a library user's own client. */
const CHAT: Translator = { kind: "chat", isCalled: true, submits: "file" };

/** It makes as many calls as it likes, in a box, and leaves a project. */
const AGENT: Translator = { kind: "agent", isCalled: true, submits: "file" };

/** By the provider that a user types for them. */
const OTHERS = new Map<string, Translator>([
  ["replay", { kind: "recorded", isCalled: false, submits: "file" }],
  ["baseline", { kind: "recorded", isCalled: false, submits: "mechanical" }],
  ["command", { kind: "command", isCalled: true, submits: "file" }],
]);

export const NON_CHAT_PROVIDERS = [...OTHERS.keys()];

/** The provider that is stored for a library user's own `LlmClient`. */
export const OWN_CLIENT = "client";

export function translatorOf({ provider, agent }: { provider: string; agent?: object }): Translator {
  return agent ? AGENT : (OTHERS.get(provider) ?? CHAT);
}

/** Its replies are files of the user's, and its id is their folder. */
export function isReplay(model: { provider: string }): boolean {
  const { kind, submits } = translatorOf(model);
  return kind === "recorded" && submits !== "mechanical";
}
