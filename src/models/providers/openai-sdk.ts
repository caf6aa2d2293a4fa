import type { OpenAI } from "openai";
import { withoutAmbientHeaders } from "./headers.ts";
import type { Line } from "./streaming-client.ts";

export type OpenOpenAI = (line: Line) => Promise<OpenAI>;

/** Nothing is left undefined, as the SDK would fill it from the environment. The key travels in `headers`. */
export function openaiOptions({ transport, baseURL, headers }: Line, organization?: string, project?: string) {
  return {
    ...transport,
    baseURL,
    apiKey: "unused",
    adminAPIKey: null,
    organization: organization ?? null,
    project: project ?? null,
    defaultHeaders: { ...withoutAmbientHeaders("OPENAI_CUSTOM_HEADERS"), ...headers },
  };
}
