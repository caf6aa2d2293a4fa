import { z } from "zod";
import { messageOf } from "../domain/fault.ts";
import { migrate } from "./migrate/index.ts";
import type { Store } from "./store.ts";

export async function getJson<T>(store: Store, key: string, schema: z.ZodType<T>): Promise<T | undefined> {
  const content = await store.get(key);
  try {
    return content && schema.parse(migrate(key, JSON.parse(content.toString())));
  } catch (error) {
    const cause = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    throw new Error(`${store.location}/${key} is damaged: ${cause}`, { cause: error });
  }
}
