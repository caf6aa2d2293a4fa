/** Reads JSON that an agent or a provider wrote. Whatever has the wrong shape reads as empty. */
import type { Json } from "../conversation.ts";

export const isObject = (value: unknown): value is Json =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const objectIn = (value: unknown): Json => (isObject(value) ? value : {});

export const objectsIn = (value: unknown): Json[] => (Array.isArray(value) ? value.filter(isObject) : []);

export const stringIn = (value: unknown): string => (typeof value === "string" ? value : "");

/** Text as it is, and anything else as JSON. */
export const textOrJson = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value ?? {}));

export function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Content is a string or a list of parts. A part that has no text, such as an image, is named in brackets. */
export function textIn(content: unknown): string {
  if (typeof content === "string") return content;
  const partText = ({ text, refusal, type }: Json) => stringIn(text ?? refusal ?? `[${stringIn(type)}]`);
  return objectsIn(content).map(partText).join("\n");
}

/** One server-sent event, named after its type if it has one. */
export function serverSentEvent(data: Json): string {
  const name = typeof data.type === "string" ? `event: ${data.type}\n` : "";
  return `${name}data: ${JSON.stringify(data)}\n\n`;
}
