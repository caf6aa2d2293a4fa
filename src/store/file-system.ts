import * as fs from "node:fs";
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
