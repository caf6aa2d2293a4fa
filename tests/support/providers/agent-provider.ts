/**
 * A stand-in for the provider of an agent's model, on loopback: the three protocols, streamed or not, with scripted tool
 * calls. It is written from the SDKs' types, and shares no code with what it tests. What a service would refuse, such as
 * a history that was edited under its signatures, it refuses before the script is asked.
 *
 *     const provider = await startAgentProvider(inTurn({ shell: "cargo build" }, { text: "Done." }));
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { type Event, type ScriptedTurn, WRITERS } from "./agent-answers.ts";
import { refusalOf } from "./agent-refusals.ts";
import { type ProviderCall, readCall, type Service } from "./agent-requests.ts";
import { bedrockFrame } from "./bedrock-frames.ts";
import { sendJson, serveOnLoopback, type StandIn } from "./loopback.ts";
import { OVERLOADS, serverSentEvent } from "./reply-streams.ts";

export type { ProviderCall, ScriptedTurn };

export type ScriptedFault =
  | { status: number; body?: unknown; headers?: Record<string, string> }
  /** Before a stream's last event: `cut` ends it tidily, `reset` drops the socket, `overload` sends an error event. */
  | { fault: "cut" | "reset" | "stall" | "overload" }
  /** Exactly these events, for a server's oddities. */
  | { events: Event[] };

export type ScriptedAnswer = (ScriptedTurn | ScriptedFault) & { delayMs?: number };
export type AgentScript = (call: ProviderCall) => ScriptedAnswer | Promise<ScriptedAnswer>;

export interface AgentProvider extends StandIn {
  /** Those that reached the script. */
  calls: ProviderCall[];
  /** The error's body for each of the others. */
  refusals: string[];
}

/** Answers by the number of assistant turns so far, so that a repeated request is answered the same. Then it ends. */
export function inTurn(...turns: ScriptedAnswer[]): AgentScript {
  return ({ step }) => turns[step] ?? { text: "Done." };
}

export async function startAgentProvider(script: AgentScript, service?: Service): Promise<AgentProvider> {
  const calls: ProviderCall[] = [];
  const refusals: string[] = [];
  const issued = new Set<string>();
  const serve = async (request: IncomingMessage, response: ServerResponse) => {
    const call = await readCall(request, service);
    if (!call) return sendJson(response, 404, { error: { message: `No route ${request.url}` } });
    const refusal = refusalOf(call, issued);
    if (refusal) {
      refusals.push(JSON.stringify(refusal.body));
      return sendJson(response, refusal.status, refusal.body);
    }
    calls.push(call);
    const answer = await script(call);
    if ("events" in answer) for (const signature of signaturesIn(answer.events)) issued.add(signature);
    await respond(response, call, answer);
  };
  return { ...(await serveOnLoopback(serve)), calls, refusals };
}

const signaturesIn = (events: Event[]) =>
  JSON.stringify(events).match(/(?<=(signature|encrypted_content)":")[^"]+/g) ?? [];

async function respond(response: ServerResponse, call: ProviderCall, answer: ScriptedAnswer): Promise<void> {
  if (answer.delayMs) await sleep(answer.delayMs, undefined, { ref: false });
  if ("status" in answer) {
    const body = answer.body ?? { error: { message: `Made-up failure ${answer.status}` } };
    return sendJson(response, answer.status, body, answer.headers);
  }
  const fault = "fault" in answer ? answer.fault : undefined;
  const { whole, events } =
    "events" in answer
      ? { whole: undefined, events: answer.events }
      : WRITERS[call.protocol](call, "fault" in answer ? { text: "I will begin by" } : answer);
  if (!call.streams && whole && !fault) return sendJson(response, 200, whole);

  const isBedrock = call.path.endsWith("/invoke-with-response-stream");
  const frame = isBedrock ? bedrockFrame : serverSentEvent;
  response.writeHead(200, { "content-type": isBedrock ? "application/vnd.amazon.eventstream" : "text/event-stream" });
  const closing = { chat: 3, responses: 1, messages: 2 }[call.protocol];
  for (const event of fault ? events.slice(0, -closing) : events) response.write(frame(event));
  if (fault === "reset") response.write("\n", () => response.destroy());
  else if (fault === "overload") {
    response.end(frame(OVERLOADS[call.protocol === "messages" ? "anthropic" : call.protocol]));
  } else if (fault !== "stall") response.end();
}
