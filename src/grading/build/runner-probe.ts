/** What is added to the sandbox's copy of a runner. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { LibraryProgram, Rules } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Paths } from "../../sandbox/sandbox.ts";

/** In the runner's own folder. */
export const STATE_FILE = "state.json";
/** The probe's name for serde_json. */
export const PROBE_JSON = "oxbench_json";

/**
 * Both generations of cando2 report success when a library calls `exit(0)`, and the newer one shows the state only
 * if it is told the answer. So the sandbox's copy of a runner gets a probe, which empties a file before the call and
 * writes the state there after it. A state in that file is the evidence that the call returned.
 */
const PROBE = `
  static OXBENCH_INSIDE: ::std::sync::atomic::AtomicBool = ::std::sync::atomic::AtomicBool::new(false);
  if !OXBENCH_INSIDE.swap(true, ::std::sync::atomic::Ordering::SeqCst) {
    let path = ::std::path::absolute(concat!(env!("CARGO_MANIFEST_DIR"), "/${STATE_FILE}")).unwrap();
    ::std::fs::write(&path, "").unwrap();
    self.run();
    ::std::fs::write(&path, ${PROBE_JSON}::to_string(&*self).unwrap()).unwrap();
    return;
  }`;

/** The newer cando2's own `main` would tell it where the library is. */
const FIND_LIBRARY = `
  TEST_ROOT_DIR.get_or_init(|| ::std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent().map(Into::into));
  RUN_RUST.get_or_init(|| true);`;

/**
 * The search's way in, for images/search/runner/entry.c. A state that is refused takes no edge, and so is no input.
 * The copy of the state has no spare room in its buffers.
 */
const entryOfSearch = (rules: Rules) => `
  #[unsafe(no_mangle)]
  unsafe extern "C" fn oxbench_call(oxbench_in: *const ::std::ffi::c_char, oxbench_fields: *const ::std::ffi::c_char) -> i32 {
    unsafe extern "C" { fn oxbench_guard(is_on: i32); fn oxbench_print(bytes: *const u8, length: usize); }
    let read: State = match ${PROBE_JSON}::from_slice(::std::ffi::CStr::from_ptr(oxbench_in).to_bytes()) {
      Ok(read) => read,
      Err(_) => return 101,
    };
    oxbench_guard(1);
    let mut state = read.clone();
    oxbench_guard(0);
    ${rules === "newer" ? FIND_LIBRARY : ""}
    OXBENCH_INSIDE.store(true, ::std::sync::atomic::Ordering::SeqCst);
    state.run();
    let checked = ::std::ffi::CStr::from_ptr(oxbench_fields).to_string_lossy();
    let printed = match ${PROBE_JSON}::to_value(&state) {
      Ok(${PROBE_JSON}::Value::Object(mut fields)) => {
        fields.retain(|name, _| checked.split(',').any(|field| field == name));
        ${PROBE_JSON}::to_vec(&fields)
      }
      _ => ${PROBE_JSON}::to_vec(&state),
    }.unwrap();
    oxbench_print(printed.as_ptr(), printed.len());
    0
  }`;

export const linkEntry = ({ tools }: Paths): string[] => [
  `-Clink-arg=${tools}/runner-entry.o`,
  "-Clink-arg=-Wl,--wrap=main,--wrap=malloc,--wrap=realloc,--wrap=free",
];

const RUN_IN_HARNESS = /\bharness\s*![^]*?\bfn\s+run\s*\(\s*&\s*mut\s+self\s*,?\s*\)\s*(?:->\s*\(\s*\)\s*)?\{/;

export function withProbe({ runner, rules }: LibraryProgram): File[] {
  // On one line, so that line numbers in the runner's errors stay true.
  const probe = (entryOfSearch(rules) + PROBE).replace(/\s+/g, " ");
  for (const file of runner.files.filter(({ path }) => path.endsWith(".rs"))) {
    const found = RUN_IN_HARNESS.exec(blank(file.content, "comment", "string"));
    if (!found) continue;
    const body = found.index + found[0].length;
    const content = file.content.slice(0, body) + probe + file.content.slice(body);
    return runner.files.map((other) => (other === file ? { ...file, content } : other));
  }
  throw new BrokenProgram(`runner/${runner.main}: no \`harness!\` with a \`fn run(&mut self)\` was found.`);
}
