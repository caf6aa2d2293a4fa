import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CallLog } from "../../src/agents/bridge/call-log.ts";
import type { AgentRequest } from "../../src/domain/agents/conversation.ts";
import { AgentRecords } from "../../src/store/agent-records.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { scratch } from "../support/folders.ts";

const AT = { model: 0, program: 0, sample: 1, round: 1, attempt: 1 };
const CALLS = 40;
const turn = (index: number) => ({ role: index % 2 ? "assistant" : "user", content: `${index} `.repeat(300) });
const turns = (call: number) => Array.from({ length: 2 * call + 1 }, (_, index) => turn(index));
const request = (items: unknown[], fields = {}): AgentRequest => ({
  protocol: "messages",
  items,
  fields: { system: "Translate. ".repeat(200), ...fields },
});

const AGENTS: Record<string, (call: number) => AgentRequest[]> = {
  "only adds": (call) => [request(turns(call))],
  "moves a cache mark": (call) => [request(turns(call).with(-1, { ...turn(2 * call), content: "marked" }))],
  "shortens old items": (call) => [
    request(turns(call).map((item, at) => (at < 2 * call - 6 && at % 2 ? { at } : item))),
  ],
  "holds side conversations": (call) => [
    request(turns(call), call % 2 ? { tool_choice: null } : {}),
    { protocol: "chat", items: [{ role: "user", content: "A title?" }], fields: {}, headers: { beta: `${call}` } },
  ],
};

test.each(Object.entries(AGENTS))(
  "an agent that %s is read back exactly, from little more than its words",
  async (_, ask) => {
    const store = new FolderStore(scratch());
    const asked = Array.from({ length: CALLS }, (_, call) => ask(call)).flat();
    const log = await CallLog.open(new AgentRecords(store), AT);
    for (const each of asked) await log.enter(each);

    const records = new AgentRecords(store);
    expect((await records.requests(AT)).map(({ request }) => request)).toEqual(asked);
    expect(await records.request(AT, asked.length)).toEqual(asked.at(-1));
    const folder = join(store.location, "records/agents/m0-p0-s1/1-1");
    const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
    expect(bytes).toBeLessThan(1.5 * JSON.stringify(request(turns(CALLS))).length);
  },
);

test("two workers on one attempt never give two requests the same number", async () => {
  const records = new AgentRecords(new FolderStore(scratch()));
  const logs = [await CallLog.open(records, AT), await CallLog.open(records, AT)];
  const asked = [request([turn(0)]), request([turn(2)])];
  const entered = await Promise.all(logs.map((log, index) => log.enter(asked[index])));
  expect(await Promise.all(entered.map(({ number }) => records.request(AT, number)))).toEqual(asked);
});
