import { expect, test } from "vitest";
import { describeBoxes, useEngine } from "./support/engine-suite.ts";
import { podman } from "./support/engines.ts";

const engine = useEngine(podman("trixie"));

test("the engine is Podman 5", async () => {
  const { Components } = await engine().docker.version();
  expect(Components[0]).toMatchObject({ Name: "Podman Engine", Version: expect.stringMatching(/^5\./) });
});

describeBoxes(engine);
