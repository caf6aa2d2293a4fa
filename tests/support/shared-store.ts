import { scratch } from "./folders.ts";

/** An empty store for several workers, and the variables that lead to it. `npm run test:machines` puts S3 here. */
export function sharedStore(): Promise<{ location: string; env: Record<string, string> }> {
  return Promise.resolve({ location: scratch(), env: {} });
}
