import fc from "fast-check";
import { expect, test } from "vitest";
import { decideRetry, Failures } from "../../src/activities/retry-policy.ts";
import { ProviderError, WrongWorker } from "../../src/domain/fault.ts";

const MINUTE = 60_000;
const ours = new Error("Docker is away.");
const busy = new ProviderError("busy", "Slow down.");
const unreachable = new ProviderError("unreachable", "No route.");
const wrongWorker = new WrongWorker("No key.");

/** Fails with these errors in turn, over and over, until the step is given up or `most` tries are made. */
function failWith(errors: Error[], most = 100_000) {
  let [failures, waitedMs] = [Failures.parse({}), 0];
  for (let tries = 1; tries <= most; tries++) {
    const error = errors[(tries - 1) % errors.length];
    const decision = decideRetry(error, failures, 0);
    if ("giveUp" in decision) return { cause: decision.giveUp, tries, waitedMs };
    failures = decision.failures;
    if (error !== wrongWorker) waitedMs += decision.retryInMs;
  }
  return undefined;
}

test("any mix of failures is given up in little more than an hour", () => {
  const mixes = fc.array(fc.constantFrom<Error>(ours, busy, unreachable, wrongWorker), { minLength: 1 });
  const withRealFailure = mixes.filter((errors) => errors.some((error) => error !== wrongWorker));
  fc.assert(
    fc.property(withRealFailure, (errors) => void expect(failWith(errors)?.waitedMs).toBeLessThan(65 * MINUTE)),
    { seed: 1 },
  );
  expect(failWith([ours, wrongWorker, busy])).toMatchObject({ cause: "error", tries: 19 });
});

test.each([
  ["alone", [busy]],
  ["with lost connections in between", [busy, unreachable]],
  ["with a wrong worker in between", [busy, wrongWorker]],
])("a busy provider is waited out for an hour, %s", (_, errors) => {
  expect(failWith(errors)?.cause).toBe("model stopped");
  expect(failWith(errors)?.waitedMs).toBeGreaterThan(58 * MINUTE);
});

test("the right worker is waited for without end", () => {
  expect(failWith([wrongWorker])).toBeUndefined();
});
