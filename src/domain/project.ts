/** The rules of a translation that is a Cargo project, as the prompt states them. */

export const MANIFEST = "Cargo.toml";

export const PROJECT_LIMITS = { files: 1000, bytes: 16 << 20 };

/** The crate of a `--crates` entry, such as `rand@0.8`. A registry tells neither `-` from `_` nor the cases apart. */
export const crateKey = (spec: string): string => spec.replace(/@.*/, "").replaceAll("-", "_").toLowerCase();

export const leavesProject = (path: string): boolean => /^(\/|[a-z]:)|(^|\/)\.\.(\/|$)/i.test(path);
