import { createHash } from "node:crypto";
import { packVectors } from "../domain/packed-vectors.ts";
import type { Vector } from "../domain/vector.ts";

const known = new WeakMap<Buffer, string>();

/** A binary is named in every job of a test, so a buffer's hash is kept. Never change one that has been hashed. */
export function sha256(content: Buffer | string): string {
  const hash = () => createHash("sha256").update(content).digest("hex");
  if (typeof content === "string") return hash();
  const name = known.get(content) ?? hash();
  known.set(content, name);
  return name;
}

/** A short name for a JSON value, whatever the order of its keys. */
export function fingerprint(value: unknown): string {
  const sorted = (inner: unknown) =>
    typeof inner === "object" && inner !== null && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner;
  const replace = (key: string, inner: unknown) => {
    if (key === "workloads" && Array.isArray(inner)) return fingerprintOnce(inner);
    return sorted(isVectors(inner) ? packVectors(inner) : inner);
  };
  return sha256(JSON.stringify(value, replace)).slice(0, 32);
}

const fingerprints = new WeakMap<object, string>();

/** A program is hashed at many steps, and its workloads may hold a hundred megabytes. */
function fingerprintOnce(value: object): string {
  const name = fingerprints.get(value) ?? fingerprint(value);
  fingerprints.set(value, name);
  return name;
}

/** Hundreds of them may share a large file, so they are hashed as they are stored. */
function isVectors(value: unknown): value is Vector[] {
  const first: unknown = Array.isArray(value) && value[0];
  return typeof first === "object" && first !== null && "hasUb" in first && "argv" in first && !isPacked(first);
}

const isPacked = (vector: object) => "stdin" in vector && typeof vector.stdin === "number";
