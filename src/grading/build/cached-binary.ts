import { z } from "zod";

const Bytes = z.codec(z.string(), z.instanceof(Buffer), {
  decode: (text) => Buffer.from(text, "base64"),
  encode: (bytes) => bytes.toString("base64"),
});

/** A built program, and the files that it needs beside it, as JSON for the cache. */
export const CachedBinary = z.object({ binary: Bytes, companions: z.record(z.string(), Bytes).optional() });
