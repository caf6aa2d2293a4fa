import { Reply } from "../domain/records.ts";
import { stateFolder } from "../host/paths.ts";
import { FolderStore } from "../store/folder-store.ts";
import { fingerprint } from "../store/hash.ts";
import { moveUnsavedRepliesOutOfCache } from "../store/migrate/unsaved-replies.ts";
import { getJson, type Store } from "../store/store.ts";

/** Where this machine keeps them. */
export function openUnsavedReplyStore(): Store {
  moveUnsavedRepliesOutOfCache();
  return new FolderStore(stateFolder());
}

/** Paid replies that the run's store would not take. They wait in memory, and on the worker's disk if it has room. */
export class UnsavedReplies {
  private readonly inMemory = new Map<string, Reply>();

  constructor(private readonly disk: Store) {}

  async keep(call: string, reply: Reply): Promise<void> {
    this.inMemory.set(call, reply);
    await this.disk.put(storeKey(call), JSON.stringify(reply)).catch(() => undefined);
  }

  async find(call: string): Promise<Reply | undefined> {
    return this.inMemory.get(call) ?? getJson(this.disk, storeKey(call), Reply).catch(() => undefined);
  }

  async forget(call: string): Promise<void> {
    this.inMemory.delete(call);
    await this.disk.remove(storeKey(call)).catch(() => undefined);
  }
}

const storeKey = (call: string): string => `unsaved-replies/${fingerprint(call)}.json`;
