import { expect, test } from "vitest";
import { describeBoxes, describeGrading, useEngine } from "./support/engine-suite.ts";
import { podman } from "./support/engines.ts";

const engine = useEngine(podman("bookworm"));

test("the engine is Podman 4", async () => {
  const { Components } = await engine().docker.version();
  expect(Components[0]).toMatchObject({ Name: "Podman Engine", Version: expect.stringMatching(/^4\./) });
});

describeGrading(engine);
describeBoxes(engine);
