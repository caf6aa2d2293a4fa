/** A relay in front of the Docker engine, so that a test can take Docker away from one `bench` and from nobody else. */
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import type Docker from "dockerode";
import { scratch } from "./folders.ts";

export class DockerRelay {
  /** All that `bench` has sent, the jobs for its containers included. */
  sent = "";
  /** `silent` accepts connections and passes nothing on. */
  state: "up" | "down" | "silent" = "up";
  private readonly path = join(scratch(), "docker.sock");
  readonly env = { DOCKER_HOST: `unix://${this.path}` };
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ allowHalfOpen: true }, (client) => this.serve(client));
  private cutAt?: { text: string; passOn: boolean };
  private freeze?: { text: string; onFrozen: () => void };
  private heldBack?: (() => void)[];

  constructor(private readonly docker: Docker) {}

  async listen(): Promise<this> {
    await once(this.server.listen(this.path), "listening");
    return this;
  }

  /** Goes down as soon as `bench` sends this text, which the engine still gets. */
  cutAfter(text: string): void {
    this.cutAt = { text, passOn: true };
  }

  /** Likewise, but the engine does not get it, and so makes nothing that `bench` never hears of. */
  cutBefore(text: string): void {
    this.cutAt = { text, passOn: false };
  }

  /** From the moment that `bench` sends this text, all that it sends is held back. Resolves at that moment. */
  freezeAt(text: string): Promise<void> {
    return new Promise((onFrozen) => (this.freeze = { text, onFrozen }));
  }

  /** Passes on all that was held back. */
  thaw(): void {
    for (const passOn of this.heldBack?.splice(0) ?? []) passOn();
    this.heldBack = undefined;
  }

  close(): void {
    this.cut();
    this.server.close();
  }

  private cut(): void {
    [this.state, this.cutAt] = ["down", undefined];
    for (const socket of this.sockets) socket.destroy();
  }

  private serve(client: Socket): void {
    if (this.state === "down") return void client.destroy();
    const { socketPath, host, port } = this.docker.modem as { socketPath?: string; host?: string; port?: number };
    const engine = socketPath ? connect(socketPath) : connect(Number(port), host);
    for (const socket of [client, engine]) {
      this.sockets.add(socket);
      socket.on("error", () => undefined).on("close", () => this.sockets.delete(socket));
    }
    client.on("end", () => engine.end()).on("close", () => engine.destroy());
    engine.on("close", () => client.end()).pipe(client);
    client.on("data", (data) => {
      this.sent += data.toString("latin1");
      if (this.freeze && data.includes(this.freeze.text)) {
        this.freeze.onFrozen();
        [this.freeze, this.heldBack] = [undefined, []];
      }
      if (this.heldBack) return void this.heldBack.push(() => engine.write(data));
      const cut = this.cutAt && data.includes(this.cutAt.text) ? this.cutAt : undefined;
      if (this.state === "up" && (!cut || cut.passOn)) engine.write(data);
      if (cut) this.cut();
    });
  }
}
