/** File calls that suit where a folder is. */
import * as fs from "node:fs";
import * as promises from "node:fs/promises";
import { dirname, resolve } from "node:path";

/** NFS, SMB, CIFS, SMB2, Lustre, GPFS, Ceph, 9P, FUSE and BeeGFS, as Linux numbers them. */
const NETWORK_TYPES = [
  0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x0bd00bd0, 0x47504653, 0x00c36400, 0x01021997, 0x65735546, 0x19830326,
];

/** A folder that is not there yet is where its parent is. */
export function isOnNetwork(folder: string): boolean {
  const path = resolve(folder);
  try {
    return NETWORK_TYPES.includes(fs.statfsSync(path).type);
  } catch {
    return dirname(path) !== path && isOnNetwork(dirname(path));
  }
}

type Call<Args extends unknown[], Result = unknown> = (...args: Args) => Result | Promise<Result>;

export interface FileCalls {
  readFile: Call<[path: string], Buffer>;
  readdir: Call<[path: string], string[]>;
  writeFile: Call<[path: string, content: Buffer | string, options: { mode?: number }]>;
  mkdir: Call<[path: string, options: { recursive: true }]>;
  link: Call<[from: string, to: string]>;
  rename: Call<[from: string, to: string]>;
  unlink: Call<[path: string]>;
}

const BLOCKING: FileCalls = {
  readFile: (path) => fs.readFileSync(path),
  readdir: (path) => fs.readdirSync(path),
  writeFile: fs.writeFileSync,
  mkdir: fs.mkdirSync,
  link: fs.linkSync,
  rename: fs.renameSync,
  unlink: fs.unlinkSync,
};

/** On a local disk, passing a call to Node's thread pool costs several times as much as the call. */
export const fileCallsFor = (folder: string): FileCalls => (isOnNetwork(folder) ? promises : BLOCKING);
