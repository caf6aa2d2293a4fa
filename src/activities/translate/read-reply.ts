import type { Program } from "../../domain/program.ts";
import type { Reply, ReplyRecord } from "../../domain/records.ts";
import { extractCode } from "./extract-code.ts";

export function readReply(reply: Reply, { type, runner }: Program): ReplyRecord {
  const { content, finish = "complete" } = reply.response;
  const fences = content.match(/^\s*```/gm)?.length ?? 0;
  const insideBlock = fences % 2 === 1;
  // A reply that ran out of tokens after closing its code block has still delivered a translation.
  const usable = finish === "complete" || (finish === "truncated" && fences > 0 && !insideBlock);
  const code = usable ? extractCode(content, { type, symbols: runner?.symbols ?? [] }) : undefined;
  const cutOff = finish === "truncated" || (insideBlock && !/```\s*$/.test(content));
  return { ...reply, code, ...(cutOff && { cutOff }) };
}
