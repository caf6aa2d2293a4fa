/** A user's own agent. Its files go beside the project, so that they are not taken for a part of the translation. */
import { posix } from "node:path";
import { UsageError } from "../../domain/fault.ts";
import { bytesOf } from "../../domain/files.ts";
import type { Launcher } from "./launch.ts";

export const ownCommand: Launcher = {
  launch({ name, command = [], files = [] }, _, { paths }) {
    const folder = `${paths.work}/agent`;
    const isCopied = (path: string) => files.some((file) => `${file.path}/`.startsWith(posix.join(path, "/")));
    const [program, ...args] = command.map((word) => (isCopied(word) ? posix.join(folder, word) : word));
    if (program === undefined) throw new UsageError(`The agent ${name} has neither a preset nor a command.`);
    return {
      command: { program, args },
      files: files.map((file) => ({
        path: posix.join(folder, file.path),
        content: bytesOf(file),
        executable: file.executable,
      })),
    };
  },
};
