import { z } from "zod";
import { describeParseErrorInFull } from "../domain/parse-error.ts";
import { migrate } from "./migrate/index.ts";

/** Bytes under slash-separated keys. A reader never sees half of a write. */
export interface Store {
  /** The folder or URL, for messages. */
  readonly location: string;
  get(key: string): Promise<Buffer | undefined>;
  put(key: string, content: Buffer | string, options?: WriteOptions): Promise<void>;
  /** Writes only if the key is free, and says whether it was. Of racing writers exactly one wins. */
  putNew(key: string, content: Buffer | string, options?: WriteOptions): Promise<boolean>;
  /** The names of the keys and folders directly below a folder, but for those that begin with a dot. */
  list(folder: string): Promise<string[]>;
  remove(key: string): Promise<void>;
}

export interface WriteOptions {
  /** The content can be made again and its reader checks it, so it need not survive a power cut. */
  expendable?: boolean;
  /** Permissions, where the store has them. */
  mode?: number;
}

export async function getJson<T>(store: Store, key: string, schema: z.ZodType<T>): Promise<T | undefined> {
  const content = await store.get(key);
  try {
    return content && schema.parse(migrate(key, JSON.parse(content.toString())));
  } catch (error) {
    throw new Error(`${store.location}/${key} is damaged: ${describeParseErrorInFull(error)}`, { cause: error });
  }
}

/** Returns the record that stands: this one, unless another was written first. */
export async function putJsonOnce<T>(store: Store, key: string, record: T, schema: z.ZodType<T>): Promise<T> {
  if (await store.putNew(key, JSON.stringify(record))) return record;
  return (await getJson(store, key, schema)) ?? record;
}
