import { inflateSync, strFromU8, strToU8 } from "fflate";
import type { PageAttempt, PageFile } from "../attempts.ts";
import type { Contents, StoryPlace } from "../contents.ts";

function unpack(id: string): unknown {
  const deflated = strToU8(atob(document.getElementById(id)?.textContent ?? ""), true);
  return JSON.parse(strFromU8(inflateSync(deflated)));
}

export const contents = unpack("contents") as Contents;

export function storyAt({ pack, position, source }: StoryPlace) {
  const stories = unpack(`pack-${pack}`) as PageAttempt[][];
  return { story: stories[position] ?? [], source: unpack(`pack-${source}`) as PageFile[] };
}
