import { randomUUID } from "node:crypto";
import { hostname } from "node:os";

/** In Temporal and in messages. A restarted container has its predecessor's process id and host name, hence the tag. */
export const WORKER_NAME = `${process.pid}@${hostname()}/${randomUUID().slice(0, 4)}`;
