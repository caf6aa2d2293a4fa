import { expect, test } from "vitest";
import { describeBoxes, describeGrading, useEngine } from "./support/engine-suite.ts";
import { NEWEST_DOCKER } from "./support/engines.ts";

const engine = useEngine(NEWEST_DOCKER);

test("the engine is Docker 28 or later, with the containerd store", async () => {
  const { ServerVersion, DriverStatus } = await engine().docker.info();
  expect(parseInt(ServerVersion)).toBeGreaterThanOrEqual(28);
  expect(DriverStatus).toContainEqual(["driver-type", "io.containerd.snapshotter.v1"]);
});

describeGrading(engine);
describeBoxes(engine);
