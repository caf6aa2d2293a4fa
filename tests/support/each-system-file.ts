/** A file that leaves a container behind fails itself, and not the next one in its process that counts containers. */
import { afterAll, expect } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { containersOf } from "./remains.ts";

afterAll(async () => {
  expect(await containersOf(await findEngine(), [process.pid]), "containers left behind").toEqual([]);
});
