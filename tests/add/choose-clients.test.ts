import { expect, test } from "vitest";
import { findTools } from "../../src/add/build/build-plans.ts";
import { chooseClients } from "../../src/grading/build/library/choose-clients.ts";

test("of too many clients, the wanted stay, then those that call something new, then those that ran most", () => {
  const client = (name: string, uses: string[], runs = 1, isWanted = false) => ({ name, uses, runs, isWanted });
  const offered = [
    client("same", ["a"]),
    client("busy", ["a"], 9),
    client("new", ["b"]),
    client("mine", ["a"], 0, true),
  ];
  expect([...chooseClients(offered, 3)].map(({ name }) => name)).toEqual(["mine", "new", "busy"]);
  expect(chooseClients(offered).size).toBe(4);
});

test("a plain Makefile that runs libtool gets it", () => {
  const files = [{ path: "Makefile", content: "ifdef X\n  LIBTOOL ?= libtool\nendif\n" }];
  expect(findTools({ system: "make" }, files)).toEqual({ libtool: ["libtool-bin"] });
});
