/** The frames are made up, in the engine's format. */
import { expect, test } from "vitest";
import { ImageStatus } from "../../src/sandbox/docker/image-status.ts";

const MIB = 2 ** 20;

function statusAfter(...frames: object[]): string | undefined {
  const status = new ImageStatus();
  return frames.map((frame) => status.after(JSON.stringify(frame))).at(-1);
}

test("a pull counts its layers and their bytes", () => {
  const downloading = (id: string, current: number, total: number) => ({
    id,
    status: "Downloading",
    progressDetail: { current: current * MIB, total: total * MIB },
  });
  const status = statusAfter(
    { id: "latest", status: "Pulling from library/rust" },
    { id: "a", status: "Already exists", progressDetail: {} },
    downloading("b", 5, 30),
    { id: "b", status: "Download complete" },
    { id: "b", status: "Extracting", progressDetail: { current: 1, total: 30 * MIB } },
    downloading("c", 20, 200),
  );
  expect(status).toBe("1 of 3 layers, 50 of 230 MiB");
});

test("a build gives its step and what that last printed", () => {
  const steps = [{ stream: "Step 1/8 : FROM base\n" }, { stream: "old\n" }, { stream: "STEP 2/8: RUN cargo build\n" }];
  expect(statusAfter(...steps, { stream: " ---> Running in 1234\n" })).toBe("step 2 of 8");
  expect(statusAfter(...steps, { stream: "\u001b[91m   Compiling libc v0.2\n\u001b[0m" }, { stream: 5 })).toBe(
    "step 2 of 8, Compiling libc v0.2",
  );
});
