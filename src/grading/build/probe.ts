/**
 * Both generations of cando2 report success when a library calls `exit(0)`, and the newer one shows the state only
 * if it is told the answer. So the sandbox's copy of a runner gets a probe, which empties a file before the call and
 * writes the state there after it. A state in that file is the evidence that the call returned.
 */
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { Runner } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";

/** In the runner's own folder. */
export const STATE_FILE = "state.json";
/** The probe's name for serde_json. */
export const PROBE_JSON = "oxbench_json";

/** On one line, so that line numbers in the runner's errors stay true. */
const PROBE = `
  static OXBENCH_INSIDE: ::std::sync::atomic::AtomicBool = ::std::sync::atomic::AtomicBool::new(false);
  if !OXBENCH_INSIDE.swap(true, ::std::sync::atomic::Ordering::SeqCst) {
    let path = ::std::path::absolute(concat!(env!("CARGO_MANIFEST_DIR"), "/${STATE_FILE}")).unwrap();
    ::std::fs::write(&path, "").unwrap();
    self.run();
    ::std::fs::write(&path, ${PROBE_JSON}::to_string(&*self).unwrap()).unwrap();
    return;
  }`.replace(/\s+/g, " ");

const RUN_IN_HARNESS = /\bharness\s*![^]*?\bfn\s+run\s*\(\s*&\s*mut\s+self\s*,?\s*\)\s*(?:->\s*\(\s*\)\s*)?\{/;

export function withProbe(runner: Runner): File[] {
  for (const file of runner.files.filter(({ path }) => path.endsWith(".rs"))) {
    const found = RUN_IN_HARNESS.exec(blank(file.content, "comment", "string"));
    if (!found) continue;
    const body = found.index + found[0].length;
    const content = file.content.slice(0, body) + PROBE + file.content.slice(body);
    return runner.files.map((other) => (other === file ? { ...file, content } : other));
  }
  throw new BrokenProgram(`runner/${runner.main}: no \`harness!\` with a \`fn run(&mut self)\` was found.`);
}
