import { inflateSync, strFromU8, strToU8 } from "fflate";
import { type Contents, CONTENTS_ID, packId, type PageFile, type Story, type StoryPlace } from "../contents.ts";

function unpack(id: string): unknown {
  const deflated = strToU8(atob(document.getElementById(id)?.textContent ?? ""), true);
  return JSON.parse(strFromU8(inflateSync(deflated)));
}

export const contents = unpack(CONTENTS_ID) as Contents;

export function storyAt({ pack, position, source }: StoryPlace): { story: Story; source: PageFile[] } {
  return { story: (unpack(packId(pack)) as Story[])[position] ?? [], source: unpack(packId(source)) as PageFile[] };
}
