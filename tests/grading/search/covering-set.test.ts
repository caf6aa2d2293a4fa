import { expect, test } from "vitest";
import { coveringSet, edgesAndBoundaries } from "../../../src/grading/search/covering-set.ts";

const reach = (edges: number[], boundaries: number[] = []) => ({ edges, boundaries, steps: 1 });
const [small, large, other, twin] = [reach([1]), reach([1, 2, 3]), reach([3, 4]), reach([3, 4], [4])];

test("takes what adds the most, the earlier of two alike, and nothing that adds nothing", () => {
  expect(coveringSet([small, other, twin, large])).toEqual([large, other]);
});

test("leaves out what is known, and stops at the most", () => {
  expect(coveringSet([small, other, large], { known: [reach([1, 2])] })).toEqual([other]);
  expect(coveringSet([small, other, large], { most: 1 })).toEqual([large]);
});

test("does not take a boundary for the edge of the same number", () => {
  expect(coveringSet([twin], { known: [other], features: edgesAndBoundaries })).toEqual([twin]);
});
