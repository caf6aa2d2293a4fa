import { readdirSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { benchHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { adder, doubler, under } from "../support/programs.ts";
import { type ProviderServer, startProviderServer } from "../support/providers/provider-server.ts";

const corpus = () =>
  writeTree(scratch(), { ...under("c/set/doubler", doubler()), ...under("c/set/add_lib", adder()) }) + "/c";

describe("bad input is refused before any call", () => {
  let server: ProviderServer;
  beforeAll(async () => void (server = await startProviderServer(() => ({ text: "" }))));
  afterAll(() => server.close());

  test.each<[string, string[], Record<string, string>, RegExp]>([
    ["a path with no programs", ["CORPUS", "."], {}, /test_vectors/],
    ["a missing path", ["nowhere"], {}, /nowhere/],
    ["an unknown provider", ["CORPUS", "--models", "acme/x"], {}, /Unknown provider "acme".*openai/],
    ["a bad number", ["CORPUS", "--max-retries", "0"], {}, /--max-retries must be a whole number/],
    ["a bad format", ["CORPUS", "--format", "xml"], {}, /--format must be one of markdown, json/],
    ["an unknown flag", ["CORPUS", "--modles", "x"], {}, /Did you mean --models/],
    ["a missing key", ["CORPUS", "--models", "gpt-4o,claude-x"], { ANTHROPIC_API_KEY: "" }, /ANTHROPIC_API_KEY/],
    ["one key for two providers", ["CORPUS", "--models", "gpt-4o,claude-x", "--api-key", "k"], {}, /own variable/],
    ["a replay folder with no replies", ["CORPUS", "--models", "replay/."], {}, /no reply for any program/],
    [
      "no engine",
      ["CORPUS"],
      { DOCKER_HOST: "unix:///nonexistent/docker.sock" },
      /No Docker engine answers.*DOCKER_HOST/,
    ],
  ])("%s", async (_, args, env, message) => {
    const path = corpus();
    const { status, stdout, stderr, cwd } = await benchHere(
      ["start", ...args.map((arg) => arg.replace("CORPUS", path))],
      {
        env: { ...server.env, TEMPORAL_ADDRESS: undefined, ...env },
      },
    );
    expect(stderr).toMatch(message);
    expect({ status, stdout, calls: server.calls, files: readdirSync(cwd) }).toEqual({
      status: 2,
      stdout: "",
      calls: [],
      files: [],
    });
  });
});
