import { createHash } from "node:crypto";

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
  const sorted = (_: string, inner: unknown) =>
    typeof inner === "object" && inner !== null && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner;
  return sha256(JSON.stringify(value, sorted)).slice(0, 32);
}
