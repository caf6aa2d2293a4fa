/** The settings of a model's own server. They are stored with the run, so none may hold a secret. */
import { z } from "zod";
import { isSecretHeader } from "../models/providers/redact.ts";
import { HEADER_VARIABLE } from "../models/providers/variables.ts";

/** A reply can be read, and its prompt recorded, only while these are ours. */
const OUR_FIELDS = ["model", "messages", "system", "instructions", "input", "stream", "n"];

const looksLikeKey = (text: string) => text.length >= 20 && /[a-z]/.test(text) && /\d/.test(text);

const baseUrl = z
  .url({ protocol: /^https?$/, error: "must be an http or https URL" })
  .refine((url) => !/[?#]|\/\/[^/]*@/.test(url), { error: "must have no user, password, ? or #" });

const apiKeyEnv = z.string().refine((name) => /^[A-Z_]\w*$/i.test(name) && !looksLikeKey(name), {
  error: "must be the name of a variable, such as VLLM_KEY, and not a key",
});

/** `check` gives what is wrong with an entry, if anything. */
function checkedTable<T>(values: z.ZodType<T>, check: (name: string, value: T) => string | undefined) {
  return z.record(z.string(), values, { error: "must be a table" }).superRefine((table, context) => {
    for (const [name, value] of Object.entries(table)) {
      const message = check(name, value);
      if (message) context.addIssue({ code: "custom", path: [name], message });
    }
  });
}

function checkHeader(name: string, value: string): string | undefined {
  const literal = value.replace(HEADER_VARIABLE, "");
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) return "must be the name of an HTTP header";
  if (!/^[ -~]*$/.test(value)) return "must be one line of ASCII";
  if (literal.includes("${")) return "must write a variable as ${NAME}";
  const isSecret = literal === value && (isSecretHeader(name) || /^(Bearer |sk-)/.test(value));
  return isSecret ? 'must not hold a secret. Name a variable in its place, as in "Bearer ${MY_TOKEN}"' : undefined;
}

function checkExtraField(name: string, value: unknown): string | undefined {
  if (OUR_FIELDS.includes(name)) return "must be left to bench";
  if (!z.json().safeParse(value).success) return "must be something that JSON can hold: no date, inf or nan";
  const holdsKey = /api[_-]?key":/i.test(JSON.stringify({ [name]: value }));
  return holdsKey ? "must not hold a key, as these fields are recorded" : undefined;
}

export const ServerSettings = z
  .object({
    baseUrl,
    apiKeyEnv,
    headers: checkedTable(z.string({ error: "must be text" }), checkHeader),
    extraBody: checkedTable(z.unknown(), checkExtraField),
    api: z.enum(["responses", "chat"], { error: "must be responses or chat" }),
  })
  .partial();
