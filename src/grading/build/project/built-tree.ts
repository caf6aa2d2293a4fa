/** The files that a build left, read from a tar of the program's folder. */
import { createHash } from "node:crypto";
import { dirname, join, resolve } from "node:path/posix";
import { buffer } from "node:stream/consumers";
import { extract } from "tar-stream";

export const sha1 = (content: Buffer): string => createHash("sha1").update(content).digest("hex");

const MOST_LINKS = 40;

/** Every path is absolute, as it was in the box. */
export class BuiltTree {
  readonly files = new Map<string, Buffer>();
  readonly links = new Map<string, string>();

  static async read(tar: Buffer, folder: string): Promise<BuiltTree> {
    const tree = new BuiltTree();
    const members = extract();
    members.end(tar);
    for await (const member of members) {
      const { name, type, linkname } = member.header;
      const [path, target, content] = [join(folder, name), linkname ?? "", await buffer(member)];
      if (type === "symlink") tree.links.set(path, target);
      if (type === "file") tree.files.set(path, content);
      if (type === "link") tree.files.set(path, tree.files.get(join(folder, target)) ?? content);
    }
    return tree;
  }

  /** Follows symlinks, as the kernel would. */
  realPath(path: string, from = "/"): string {
    const parts = path.split("/");
    let real = path.startsWith("/") ? "/" : from;
    let followed = 0;
    for (let part = parts.shift(); part !== undefined; part = parts.shift()) {
      real = resolve(real, part);
      const target = this.links.get(real);
      if (target === undefined || ++followed > MOST_LINKS) continue;
      real = target.startsWith("/") ? "/" : dirname(real);
      parts.unshift(...target.split("/"));
    }
    return real;
  }

  get(path: string, from?: string): Buffer | undefined {
    return this.files.get(this.realPath(path, from));
  }

  /** Nothing if the file is no archive. A thin one only names its members. */
  members(path: string): { name: string; content: Buffer }[] | undefined {
    const archive = this.get(path);
    const magic = archive?.toString("latin1", 0, 8);
    if (!archive || (magic !== "!<arch>\n" && magic !== "!<thin>\n")) return undefined;
    const members = [];
    let longNames = Buffer.alloc(0) as Buffer;
    for (let at = 8; at + 60 <= archive.length;) {
      const label = archive.toString("utf8", at, at + 16).trim();
      const isTable = ["/", "//", "/SYM64/"].includes(label);
      const isInside = isTable || magic === "!<arch>\n";
      const size = isInside ? Math.max(0, parseInt(archive.toString("latin1", at + 48, at + 58)) || 0) : 0;
      const content = archive.subarray(at + 60, at + 60 + size);
      at += 60 + size + (size % 2);
      if (label === "//") longNames = content;
      if (isTable) continue;
      const start = label.startsWith("/") ? parseInt(label.slice(1)) : undefined;
      const name =
        start === undefined ? label.slice(0, -1) : longNames.toString("utf8", start, longNames.indexOf("/\n", start));
      members.push({ name, content: isInside ? content : (this.get(name, dirname(this.realPath(path))) ?? content) });
    }
    return members;
  }
}
