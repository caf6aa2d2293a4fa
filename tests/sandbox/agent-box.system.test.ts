/** Shell scripts as agents, in real boxes, talking to a real HTTP server through the relay. */
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import {
  AgentClock,
  type AgentJob,
  type AgentLink,
  type BackendBox,
  BRIDGE_PORT,
  type Sandbox,
} from "../../src/sandbox/sandbox.ts";
import { openSandbox } from "../../src/sandbox/backends.ts";

const PROJECT = "/work/project";
const COLLECT = { folder: PROJECT, skip: ["target", ".git"], maxBytes: 1 << 20, maxFiles: 100 };
const BRIDGE = `/dev/tcp/127.0.0.1/${BRIDGE_PORT}`;
/** `post FILE` prints the body of the answer. */
const POST = String.raw`post() {
  exec 3<>${BRIDGE}
  { printf 'POST / HTTP/1.0\r\nContent-Length: %d\r\n\r\n' $(wc -c < $1); cat $1; } >&3
  sed '1,/^\r$/d' <&3
}`;

function serving(listener: RequestListener): Pick<AgentLink, "onConnection"> {
  const server = createServer(listener);
  return { onConnection: (connection) => void server.emit("connection", connection) };
}

function runIn(box: BackendBox, script: string, link: Partial<AgentLink> = {}, job: Partial<AgentJob> = {}) {
  const command = { program: "bash", args: ["-c", `${POST}\n${script}`] };
  return box.runAgent(
    { files: [], command, cwd: PROJECT, timeoutSecs: 60, collect: COLLECT, ...job },
    { onConnection: (each) => each.destroy(), clock: new AgentClock(), stop: new AbortController().signal, ...link },
  );
}

// Several of these mostly wait for a time limit, so they run side by side.
describe.concurrent.each(["docker", "host"] as const)("an agent in the %s sandbox", (kind) => {
  let sandbox: Sandbox;
  beforeAll(async () => void (sandbox = await openSandbox(kind, () => undefined)), 600_000);

  const opened: BackendBox[] = [];
  const idle: BackendBox[] = [];
  afterAll(() => Promise.all(opened.map((box) => box.close())));

  async function open(): Promise<BackendBox> {
    const box = await sandbox.open(Caps.parse({ processes: 64, memoryMb: 256 }));
    opened.push(box);
    return box;
  }

  /** Each agent starts in emptied folders, so a box can serve the next test too. */
  async function run(script: string, link?: Partial<AgentLink>, job?: Partial<AgentJob>) {
    const box = idle.pop() ?? (await open());
    const result = await runIn(box, script, link, job);
    idle.push(box);
    return result;
  }

  test("gets its files and input, and its status, output and project come back", async () => {
    const files = [{ path: "/work/source/a.c", content: "int a;" }];
    const script = "mkdir src; cat - ../source/a.c > src/lib.rs; echo out; echo err >&2; exit 3";
    const result = await run(script, {}, { files, stdin: "task " });
    expect(result).toMatchObject({ code: 3, stopped: null, startError: null, leftOut: [] });
    expect(String(result.output)).toBe("out\nerr\n");
    expect(result.collected).toEqual(new Map([["src/lib.rs", Buffer.from("task int a;")]]));
  });

  test("that cannot start says why", async () => {
    const result = await run("", {}, { command: { program: "no-such-agent", args: [] } });
    expect(result.startError).toMatch(/No such file/);
  });

  test("sends and receives megabytes unchanged, on several connections at once", async () => {
    const echo = serving((request, response) => void buffer(request).then((body) => response.end(body)));
    const script = `cd /tmp; for n in 1 2 3; do
      (head -c 5000000 /dev/urandom > $n; post $n | cmp - $n && echo same) &
    done; wait`;
    expect(String((await run(script, echo)).output)).toBe("same\n".repeat(3));
  });

  test("can ask again on a connection that it has kept", async () => {
    const link = serving((request, response) => response.end(`${request.url}\n`));
    const script = String.raw`exec 3<>${BRIDGE}; for path in /a /b; do
      printf 'GET %s HTTP/1.1\r\nHost: a\r\n\r\n' $path >&3; grep -m 1 ^/ <&3
    done`;
    expect(String((await run(script, link)).output)).toBe("/a\n/b\n");
  });

  test("that hangs up is heard to", async () => {
    const stop = new AbortController();
    const link = serving((_, response) => response.on("close", () => stop.abort()));
    const script = String.raw`printf 'GET / HTTP/1.1\r\nHost: a\r\n\r\n' > ${BRIDGE}; sleep 600`;
    expect((await run(script, { ...link, stop: stop.signal })).stopped).toBe("asked");
  });

  test("has only loopback, and it is not this machine's", async ({ onTestFinished }) => {
    const ours = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void ours.close());
    await once(ours, "listening");
    const { port } = ours.address() as AddressInfo;
    const { output } = await run(`tail -n +2 /proc/net/route | wc -l; : <>/dev/tcp/127.0.0.1/${port}`);
    expect(String(output)).toMatch(/^0\n.*Connection refused/);
  });

  test("that floods its output goes on, and the end is kept", async () => {
    const { code, output } = await run("yes | head -c 100000000; echo last");
    expect([code, output.length, String(output).slice(-9)]).toEqual([0, 16 << 10, "y\ny\nlast\n"]);
  });

  test("that floods connections has 64 taken, and is read no faster than we read", async () => {
    const connections: Duplex[] = [];
    const onConnection = (connection: Duplex) => void connections.push(connection.on("readable", () => undefined));
    const script = `for n in $(seq 100); do exec {fd}<>${BRIDGE}; first=\${first:-$fd}; done; cat /dev/zero >&$first`;
    expect((await run(script, { onConnection }, { timeoutSecs: 2 })).stopped).toBe("timeout");
    expect(connections).toHaveLength(64);
    expect(connections[0]?.readableLength).toBeGreaterThan(0);
    expect(connections[0]?.readableLength).toBeLessThan(1 << 20);
    expect(connections.every(({ destroyed }) => destroyed)).toBe(true);
  });

  test("that hangs is ended at its limit, and its work is kept", async () => {
    const result = await run("echo kept > a; sleep 600", {}, { timeoutSecs: 1 });
    expect(result).toMatchObject({ stopped: "timeout", code: null, signal: 9 });
    expect([...result.collected.keys()]).toEqual(["a"]);
  });

  test("is not charged for a pause, and is charged again after it", async () => {
    const clock = new AgentClock();
    const slow = serving((_, response) => {
      clock.pause();
      void sleep(2500).then(() => response.end("answered", () => clock.resume()));
    });
    const result = await run("post /dev/null; sleep 600", { ...slow, clock }, { timeoutSecs: 1 });
    expect([result.stopped, String(result.output)]).toEqual(["timeout", "answered"]);
  });

  test("can be stopped while its clock stands, or before it starts", async () => {
    const [clock, stop] = [new AgentClock(), new AbortController()];
    clock.pause();
    const link = { clock, stop: stop.signal, onConnection: () => stop.abort() };
    const result = await run(`echo kept > a; exec 3<>${BRIDGE}; sleep 600`, link);
    expect([result.stopped, ...result.collected.keys()]).toEqual(["asked", "a"]);
    expect((await run("sleep 600", link)).stopped).toBe("asked");
  });

  test("leaves no child behind, even one that holds its pipes", async () => {
    const box = await open();
    expect(await runIn(box, "setsid sleep 600 & sleep 600 &")).toMatchObject({ code: 0, stopped: null });
    const { output } = await runIn(box, "echo /proc/[0-9]*");
    expect(String(output)).toMatch(/^\/proc\/1 \/proc\/\d+\n$/);
  });

  test("cannot end the supervisor, limit it or write to its stream", async () => {
    const script = `kill -KILL 1; kill -STOP 1
      prlimit --pid 1 --nofile=0:0 2>&1 | grep -o 'not permitted'
      (echo > /proc/1/fd/1) 2>&1 | grep -o 'denied'
      ulimit -n 100 && ls /proc/$$/fd; :`;
    const { code, output } = await run(script);
    expect([code, String(output)]).toEqual([0, "not permitted\ndenied\n0\n1\n2\n"]);
  });

  test("hands back regular files only, and the likeliest where not all fit", async () => {
    const script = `mkdir -p target .git src/target out locked; touch target/a .git/a out/CACHEDIR.TAG src/target/mod.rs
      echo a > locked/a; chmod 0 locked/a locked
      echo a > /tmp/outside; ln -s /tmp/outside link; ln -s /tmp folder; mkfifo fifo; truncate -s 1T huge`;
    const { collected, leftOut } = await run(script);
    expect([[...collected.keys()], leftOut]).toEqual([["locked/a", "src/target/mod.rs"], ["huge"]]);
    const few = await run("echo long > a; echo > b", {}, { collect: { ...COLLECT, maxFiles: 1 } });
    expect([[...few.collected.keys()], few.leftOut]).toEqual([["b"], ["a"]]);
    const crowd = "mkdir data out; touch out/{1..5}; seq 99 > out/6; seq 9 > data/table; seq 999 > main.rs";
    const likeliest = await run(crowd, {}, { collect: { ...COLLECT, maxFiles: 2 } });
    expect([...likeliest.collected.keys()]).toEqual(["data/table", "main.rs"]);
    expect((await run("touch /tmp/a; cd ..; rmdir project; ln -s /tmp project")).collected.size).toBe(0);
  });

  test("whose box is closed rejects", async () => {
    const box = await open();
    const running = runIn(box, `exec 3<>${BRIDGE}; sleep 600`, { onConnection: () => void box.close() });
    await expect(running).rejects.toThrow(/was closed/);
  });

  // Only Docker caps processes and memory.
  if (kind !== "docker") return;

  test("that takes too much memory is killed, and its work is kept", async () => {
    const result = await runIn(await open(), "echo kept > a; exec tail /dev/zero");
    expect([result.signal, ...result.collected.keys()]).toEqual([9, "a"]);
  });

  test("that forks without end meets the cap, and is ended", async () => {
    const script = `exec perl -e '$| = 1; 1 while defined fork; print "full\\n"; sleep 600'`;
    const { stopped, output } = await run(script, {}, { timeoutSecs: 1 });
    expect([stopped, String(output).slice(0, 5)]).toEqual(["timeout", "full\n"]);
  });
});
