import { inflateSync, strFromU8, strToU8 } from "fflate";
import type { PageAttempt, PageFile } from "../attempts.ts";
import type { Contents, StoryPlace, TrialLine } from "../contents.ts";
import type { TrialFacts } from "../trial-facts.ts";

function unpack(id: string): unknown {
  const deflated = strToU8(atob(document.getElementById(id)?.textContent ?? ""), true);
  return JSON.parse(strFromU8(inflateSync(deflated)));
}

export const contents = unpack("contents") as Contents;

export function storyAt({ pack, position, source }: StoryPlace) {
  const stories = unpack(`pack-${pack}`) as PageAttempt[][];
  return { story: stories[position] ?? [], source: unpack(`pack-${source}`) as PageFile[] };
}

export function factsOf(trial: TrialLine): TrialFacts | undefined {
  const [index, size] = [contents.trials.indexOf(trial), contents.factsPerPack];
  return (unpack(`facts-${Math.floor(index / size)}`) as TrialFacts[])[index % size];
}
