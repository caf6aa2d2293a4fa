import { rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import type { Reply, ReplyRecord } from "../../domain/records.ts";
import { extractCode } from "./extract-code.ts";
import { type ExtractedFiles, extractFiles } from "./extract-files.ts";
import { placeFiles } from "./place-files.ts";
import { describeWanted } from "./whole-program.ts";

const getStubs = (program: Program) => (program.type === "crate" ? program.crate.interfaces : undefined);

export function readReply(reply: Reply, program: Program): ReplyRecord {
  const { content, finish = "complete" } = reply.response;
  if (reply.timedOut) return reply;
  if (reply.verbatim) return { ...reply, code: content.trim() === "" ? undefined : content };
  const { code, closed, endsOpen } = extractCode(content, describeWanted(program));
  // A reply that ran out of tokens after closing its code block has still delivered a translation.
  const usable = finish === "complete" || (finish === "truncated" && closed);
  const cutOff = finish === "truncated" || (endsOpen && !closed);
  return { ...reply, code: usable ? code : undefined, ...(cutOff && { cutOff }) };
}

/** `earlier` is the project as the round's replies have left it. A reply that gives no file hands in nothing. */
export function readProjectReply(reply: Reply, program: Program, earlier: File[]): ReplyRecord {
  const { finish = "complete" } = reply.response;
  if (reply.timedOut || reply.files || (finish !== "complete" && finish !== "truncated")) return reply;
  const kept = reply.opensRound ? [] : earlier;
  const { files, endsOpen } = filesIn(reply, program, kept);
  const isPartial = finish === "truncated" || endsOpen;
  const project = files.length > 0 ? placeFiles(kept, files, { stubs: getStubs(program), isPartial }) : [];
  return { ...reply, ...(project.length > 0 && { files: project }), ...(isPartial && { cutOff: true }) };
}

export function filesIn({ response, verbatim }: Reply, program: Program, earlier: File[]): ExtractedFiles {
  const { content, finish } = response;
  const wanted = describeWanted(program);
  const stubs = getStubs(program);
  if (!verbatim) return extractFiles(content, wanted, { truncated: finish === "truncated", earlier, stubs });
  const files = content.trim() === "" ? [] : [{ path: wanted.file ?? rootFileOf(program.type), content }];
  return { files, passedOver: [], endsOpen: false };
}
