import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { describeMissing, missingRequirements, NEED_LINUX } from "../../scripts/test-requirements.js";
import { ROOT } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";

afterEach(() => void vi.unstubAllEnvs());

test("a machine that runs these tests lacks nothing", async () => {
  expect(await missingRequirements()).toEqual([]);
});

test.each([
  ["apt-get", "sudo apt-get install docker.io chromium python3-venv"],
  ["dnf", "sudo dnf install moby-engine chromium python3"],
  ["pacman", "sudo pacman -S docker chromium python"],
  ["brew", "brew install colima docker google-chrome python"],
])("a bare machine with %s is told of everything at once", async (installer, command) => {
  const empty = scratch();
  vi.stubEnv("PATH", empty).stubEnv("CHROMIUM", join(empty, "none")).stubEnv("DOCKER_HOST", `unix://${empty}/none`);
  const text = describeMissing(await missingRequirements(), installer);
  expect(text).toMatch(/Docker[^]*Rust[^]*Chromium[^]*Python[^]*To install it/);
  expect(text).toContain(command);
  expect(text).toContain("rustup toolchain install stable");
});

test("the test files that are said to need Linux exist", () => {
  expect(NEED_LINUX.filter((name) => name.startsWith("tests/") && !existsSync(join(ROOT, name)))).toEqual([]);
});
