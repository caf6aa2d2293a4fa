import type { Program } from "../../domain/program.ts";
import type { Reply, ReplyRecord } from "../../domain/records.ts";
import { extractCode } from "./extract-code.ts";
import { wantedOf } from "./whole-program.ts";

export function readReply(reply: Reply, program: Program): ReplyRecord {
  const { content, finish = "complete" } = reply.response;
  if (reply.timedOut) return reply;
  if (reply.verbatim) return { ...reply, code: content.trim() === "" ? undefined : content };
  const { code, closed, endsOpen } = extractCode(content, wantedOf(program));
  // A reply that ran out of tokens after closing its code block has still delivered a translation.
  const usable = finish === "complete" || (finish === "truncated" && closed);
  const cutOff = finish === "truncated" || (endsOpen && !closed);
  return { ...reply, code: usable ? code : undefined, ...(cutOff && { cutOff }) };
}
