import { homedir } from "node:os";
import { dirname } from "node:path";
import type { Caps } from "../../domain/settings.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { CONFINED_PATHS as PATHS } from "../sandbox.ts";
import type { HostToolchain } from "./toolchain.ts";

/** The system's programs and libraries, and no more of /etc than finding them takes. */
const SYSTEM = [
  "/usr",
  "/bin",
  "/sbin",
  "/lib",
  "/lib32",
  "/lib64",
  "/nix/store",
  "/etc/alternatives",
  "/etc/ld.so.cache",
];

export type Confinement = (caps: Caps) => { program: string; args: string[] };

/** Nothing if bubblewrap is absent, or the system forbids it the namespaces. */
export async function bubblewrap(toolchain: HostToolchain, tools: string): Promise<Confinement | undefined> {
  const program = findCommand("bwrap");
  if (!program) return undefined;
  // `--size` came with version 0.7.
  const canCapDisk = (await execute(program, ["--help"]).catch(() => "")).includes("--size");
  const visible = [...SYSTEM, toolchain.sysroot, ...toolchain.commandFolders.map(installationFolder)];
  const argsFor = ({ diskMb }: Pick<Caps, "diskMb">) => [
    ...["--unshare-all", "--unshare-user", "--uid", "65534", "--gid", "65534", "--cap-drop", "ALL"],
    ...["--as-pid-1", "--die-with-parent", "--new-session", "--hostname", "sandbox"],
    ...[PATHS.work, PATHS.tmp].flatMap((path) => [
      ...(canCapDisk ? ["--size", `${diskMb * 2 ** 20}`] : []),
      "--tmpfs",
      path,
    ]),
    ...[...new Set(visible)].flatMap((path) => ["--ro-bind-try", path, path]),
    ...["--ro-bind", tools, PATHS.tools, "--proc", "/proc", "--dev", "/dev"],
    ...["passwd", "group"].flatMap((name) => ["--ro-bind", `${tools}/${name}`, `/etc/${name}`]),
    // The supervisor finds there the message queues that a job has left.
    ...["--mqueue", "/dev/mqueue"],
    ...["--remount-ro", "/dev", "--remount-ro", "/", "--chdir", "/"],
  ];
  const works = await execute(program, [...argsFor({ diskMb: 1 }), "true"]).then(
    () => true,
    () => false,
  );
  return works ? (caps) => ({ program, args: argsFor(caps) }) : undefined;
}

/** A compiler needs what was installed beside its `bin`, unless that would be the user's own files. */
function installationFolder(folder: string): string {
  const prefix = dirname(folder);
  return `${homedir()}/.local/`.startsWith(`${prefix.replace(/\/$/, "")}/`) ? folder : prefix;
}
