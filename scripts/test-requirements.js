// What the tests need of a machine, and how each system installs it.
import { execute, findCommand } from "../dist/host/commands.js";
import { isRootOnDebian } from "../dist/host/package-managers.js";
import { findEngine } from "../dist/sandbox/docker/engine.js";
import { OLDEST_RUST } from "../dist/sandbox/host/toolchain.js";
import { findChromium } from "./chromium.js";

/** By the command that shows which system this is. */
const INSTALLERS = {
  "apt-get": "sudo apt-get install",
  dnf: "sudo dnf install",
  pacman: "sudo pacman -S",
  brew: "brew install",
};

/** These use the host sandbox or a mount namespace. */
export const NEED_LINUX = [
  "tests/grading/cargo.system.test.ts",
  "tests/grading/conformance-host.system.test.ts",
  "tests/sandbox/agent-box.system.test.ts",
  "tests/sandbox/finding-docker.system.test.ts",
  "tests/workflows/crashes.system.test.ts",
  "npm run check:rust",
  "npm run check:rust-tests",
];

const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  );
const runs = (program, ...args) => succeeds(execute(program, args));
const named = (name, others) => ({ "apt-get": name, dnf: name, pacman: name, brew: name, ...others });
const command = (name, packages = named(name)) => ({ name, isMet: () => findCommand(name), packages });
const onLinux = (requirement) => ({ ...requirement, onlyOnLinux: true });

async function hasRust() {
  const version = await execute("rustc", ["--version"]).catch(() => "");
  if (!(Number(/^rustc 1\.(\d+)/.exec(version)?.[1]) >= OLDEST_RUST)) return false;
  return (await runs("cargo", "clippy", "--version")) && runs("cargo", "fmt", "--version");
}

async function hasUserNamespaces() {
  if (process.getuid() === 0 || !findCommand("unshare")) return true;
  return runs("unshare", "--map-root-user", "--mount", "true");
}

const REQUIREMENTS = [
  {
    name: "a Docker engine that answers this account",
    // There, `bench setup` starts one.
    isMet: () => (isRootOnDebian() && !process.env.DOCKER_HOST) || succeeds(findEngine()),
    packages: { "apt-get": "docker.io", dnf: "moby-engine", pacman: "docker", brew: "colima docker" },
    then: (installer) =>
      installer === "brew"
        ? "colima start"
        : 'sudo systemctl enable --now docker && sudo usermod -aG docker "$USER"   # and log in again',
  },
  {
    name: `Rust 1.${OLDEST_RUST} or later, with clippy and rustfmt`,
    isMet: hasRust,
    then: () =>
      (findCommand("rustup") ? "" : "curl -sSf https://sh.rustup.rs | sh && . ~/.cargo/env && ") +
      "rustup toolchain install stable -c clippy -c rustfmt && rustup default stable",
  },
  {
    name: "Chromium or Chrome (CHROMIUM may name its executable)",
    isMet: findChromium,
    packages: named("chromium", { brew: "google-chrome" }),
  },
  {
    name: "Python 3.10 or later, with venv",
    isMet: () => runs("python3", "-c", "import sys, venv, ensurepip; assert sys.version_info >= (3, 10)"),
    packages: named("python", { "apt-get": "python3-venv", dnf: "python3" }),
  },
  command("cc", named("gcc", { "apt-get": "build-essential" })),
  command("git"),
  command("openssl"),
  onLinux(command("cmake")),
  onLinux(command("make")),
  onLinux(command("ps", named("procps-ng", { "apt-get": "procps" }))),
  onLinux(command("bwrap", named("bubblewrap"))),
  onLinux(command("unshare", named("util-linux"))),
  onLinux({
    name: "user namespaces without root",
    isMet: hasUserNamespaces,
    then: () =>
      "sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0   # Ubuntu. Elsewhere see user.max_user_namespaces",
  }),
];

export async function missingRequirements() {
  const relevant = REQUIREMENTS.filter(({ onlyOnLinux }) => !onlyOnLinux || process.platform === "linux");
  const met = await Promise.all(relevant.map(({ isMet }) => isMet()));
  return relevant.filter((_, index) => !met[index]);
}

export const packagesOf = (missing, installer) => missing.flatMap(({ packages }) => packages?.[installer] ?? []);

const installerHere = () => (process.platform === "darwin" ? "brew" : Object.keys(INSTALLERS).find(findCommand));

/** All that is missing, and the commands that install it on this system. */
export function describeMissing(missing, installer = installerHere()) {
  const packages = packagesOf(missing, installer ?? "apt-get").join(" ");
  const install = INSTALLERS[installer] ?? "# with your package manager, what Debian calls:";
  const commands = [
    ...(packages ? [`${install} ${packages}`] : []),
    ...missing.flatMap(({ then }) => then?.(installer) ?? []),
  ];
  const indented = (lines) => lines.map((line) => `  ${line}`);
  return [
    "The tests need what this machine lacks:",
    ...indented(missing.map(({ name }) => name)),
    "To install it:",
    ...indented(commands),
    "Meanwhile, `npm run test:unit` runs the tests that need no Docker, Temporal server or browser.",
  ].join("\n");
}
