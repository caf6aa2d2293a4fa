/** The kinds of value that a flag can have, each with what to say about a wrong one. */
import { z } from "zod";
import { crateKey } from "../domain/project.ts";
import { DEBIAN_PACKAGE } from "../domain/settings.ts";

/** A flag's value is text, and the library's is a number. */
const fromText = (value: unknown) => (typeof value === "string" && value.trim() !== "" ? Number(value) : value);

export const numberIn = (least: number, most: number, error: string) =>
  z.preprocess(fromText, z.number({ error }).min(least, { error }).max(most, { error }));

export const count = (most = 1e9, least = 1) => {
  // Made only when needed: the first number that is formatted loads the locale, which slows every command.
  const error = () => `must be a whole number from ${least} to ${most.toLocaleString("en-US")}`;
  return z.preprocess(fromText, z.int({ error }).min(least, { error }).max(most, { error }));
};

export const seconds = numberIn(0.001, 86_400, "must be a number of seconds, above 0 and at most 86,400");

export const oneOf = <const T extends string>(values: T[]) =>
  z.enum(values, { error: `must be one of ${values.join(", ")}` });

export const text = z.string({ error: "must be text" }).min(1, { error: "must not be empty" });

export const yesOrNo = z.boolean({ error: "must be true or false" }).default(false);

const atCommas = (value: unknown) =>
  typeof value === "string" ? value.split(",").flatMap((name) => name.trim() || []) : value;

export const modelNames = z.preprocess(atCommas, z.array(text).min(1, { error: "must name at least one model" }));

const CRATE_SPEC = /^[a-z][\w-]{0,63}(@=?\d+(\.\d+(\.\d+(-[\da-z.-]+)?)?)?)?$/i;
const CRATE_SPECS = "must be crates with optional versions, such as regex,rand@0.8";

/** Sorted, so that their order does not make another run. */
export const crateSpecs = z.preprocess(
  atCommas,
  z
    .array(z.string({ error: CRATE_SPECS }), { error: CRATE_SPECS })
    .refine((specs) => specs.every((spec) => CRATE_SPEC.test(spec)), { error: CRATE_SPECS })
    .refine((specs) => new Set(specs.map(crateKey)).size === specs.length, { error: "must name each crate once" })
    .refine((specs) => !specs.some((spec) => spec.startsWith("libc@")), { error: "cannot choose libc's version" })
    // libc is always allowed.
    .transform((specs) => specs.filter((spec) => spec !== "libc").sort()),
);

const PACKAGE_NAMES = "must be Debian packages, such as zlib1g-dev,bison";

/** Sorted, so that their order does not make another run. */
export const packageNames = z.preprocess(
  atCommas,
  z
    .array(z.string({ error: PACKAGE_NAMES }), { error: PACKAGE_NAMES })
    .refine((names) => names.every((name) => DEBIAN_PACKAGE.test(name)), { error: PACKAGE_NAMES })
    .transform((names) => [...new Set(names)].sort()),
);

export const regex = text.refine((source) => isRegex(source), { error: "must be a regular expression" });

function isRegex(source: string): boolean {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
}
