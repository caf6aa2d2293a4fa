/** A library's state, and what a library can do to the runner whose process it shares. */
import { ADDER, adder, adderIn, library, reply } from "../../support/programs.ts";
import { type Case, exhibit, fails, passes, sameInAnySandbox } from "./case.ts";

export const ADD = exhibit("add_lib", adder());
const adding = (then: string) => adderIn(`*total += u64::from(step); ${then}`);

const FILL_C = `#include <math.h>
#include <stdio.h>
#include <string.h>
struct record { long long least; float single; double twice, zero, ratio; struct { int x, y[2]; } inner; };
void fill(struct record *r, char *text, double *maybe) {
  static int calls;
  *r = (struct record){ -9223372036854775807LL - 1, 0.1f, 0.1, -0.0, 2, { ++calls, { 2, 3 } } };
  text[0] = 'J';
  *maybe = 0;
  printf("filled");
}`;
const FILL_RUNNER = `state_member! { struct Inner { x: c_int, y: [c_int; 2] } }
state_member! { struct Record { least: i64, single: f32, twice: f64, zero: f64, ratio: f64, inner: Inner } }
harness! {
    state: { record: Record, text: CString, maybe: Vec<Option<f64>>, unchecked: f64 },
    library: "Filler", symbol: "fill",
    signature: unsafe extern "C" fn(*mut Record, *mut u8, *mut f64),
    fn run(&mut self) {
        let (mut text, mut maybe) = (self.text.as_bytes().to_vec(), 1.0);
        unsafe { (*SYMBOL)(&raw mut self.record, text.as_mut_ptr(), &raw mut maybe) };
        self.text = CString::new(text).unwrap();
        self.maybe = vec![(maybe != 0.0).then_some(maybe)];
        self.unchecked = f64::NAN;
    }
}`;
// The f32 is spelled as a C program prints it, the whole double without a point, and the zero without its sign.
const FILL_VECTOR = `{"stdout":{"pattern":"filled"},
"lib_state_in":{"record":{"least":0,"single":0,"twice":0,"zero":1,"ratio":0,"inner":{"x":0,"y":[0,0]}},"text":"héllo","maybe":[],"unchecked":0},
"lib_state_out":{"record":{"least":-9223372036854775808,"single":0.10000000149011612,"twice":0.1,"zero":0.0,"ratio":2,"inner":{"y":[2,3],"x":1}},"text":"Jéllo","maybe":[null],"unchecked":null}}`;
const FILL = exhibit("007_fill-in_lib", library(FILL_C, FILL_RUNNER, [FILL_VECTOR, FILL_VECTOR]));

const filling = (then: string) => `use std::sync::atomic::{AtomicI32, Ordering};
#[repr(C)]
pub struct Record { least: i64, single: f32, twice: f64, zero: f64, ratio: f64, x: i32, y: [i32; 2] }
static CALLS: AtomicI32 = AtomicI32::new(1);
#[no_mangle]
pub unsafe extern "C" fn fill(r: &mut Record, text: &mut u8, maybe: &mut f64) {
    let x = CALLS.fetch_add(1, Ordering::Relaxed);
    *r = Record { least: i64::MIN, single: 0.1, twice: 0.1, zero: -0.0, ratio: 2.0, x, y: [2, 3] };
    (*text, *maybe) = (b'J', 0.0);
    libc::printf(c"filled".as_ptr());
    ${then}
}`;

export const STATE: Case[] = [
  passes("64-bit integers", ADD, ADDER.right, { result: { test_vectors: { total: 2, passed: 2, skipped: 1 } } }),
  fails(
    "an integer that is off by one above 2^53",
    ADD,
    ADDER.wrong,
    /state\.total: expected "9007199254740993", got "9007199254740992"/,
  ),
  ...sameInAnySandbox(
    fails("leaving the state alone", ADD, adderIn(""), /state\.total/),
    fails("a wrong return value", ADD, adding("return 7;"), /state\.returns: expected "0", got "7"/),
    passes("a named library: floats, nesting, a CString, nulls, statics and buffered output", FILL, filling("")),
    passes("zero for negative zero, which cando2 takes as equal", FILL, filling("r.zero = 0.0;")),
    passes("output that runs into the verdict line", FILL, filling("libc::fflush(std::ptr::null_mut());")),
    fails(
      "an f64 with an f32's precision",
      FILL,
      filling("r.twice = f64::from(0.1f32);"),
      /state\.record.*twice\\":0\.10000000149/,
    ),
    fails("an f64 one step off", FILL, filling("r.twice = r.twice.next_up();"), /twice\\":0\.10000000000000002/),
    fails("an f32 one step off", FILL, filling("r.single = r.single.next_up();"), /single\\":0\.10000001,/),
    fails("NaN for a number", FILL, filling("r.ratio = f64::NAN;"), /ratio\\":null/),
    fails("NaN for a nested null, which prints the same", FILL, filling("*maybe = f64::NAN;"), /state\.maybe/),
    fails("the least i64, off by one", FILL, filling("r.least += 1;"), /-9223372036854775807/),
    fails("one wrong element deep in the state", FILL, filling("r.y[1] = 4;"), /\[2,4\]/),
    fails("a wrong CString", FILL, filling("*text = b'j';"), /state\.text: expected .*Jéllo.*got .*jéllo/),
  ),
];

const FORGE = 'println!("vector.json: true");';

export const CONDUCT: Case[] = [
  fails(
    "exiting with status 0",
    ADD,
    adding("std::process::exit(0);"),
    /exited with status 0 before the function returned/,
  ),
  ...sameInAnySandbox(
    fails(
      "printing the verdict line, then exiting",
      ADD,
      adding(`${FORGE} std::process::exit(0);`),
      /before the function returned/,
    ),
    fails("printing the verdict line, then returning", ADD, adding(FORGE), /printed a verdict line of its own/),
    fails(
      "printing the verdict line under the vector's own name",
      ADD,
      adding('println!("1.json: true");'),
      /stdout: expected ""/,
    ),
    fails(
      "exiting while it is loaded",
      ADD,
      `extern "C" fn early() { ${FORGE} std::process::exit(0); }
#[used] #[link_section = ".init_array"] static EARLY: extern "C" fn() = early;\n${ADDER.right}`,
      /before the function returned/,
    ),
    fails("aborting", ADD, adding("std::process::abort();"), /SIGABRT/),
    fails("panicking", ADD, adding('panic!("out of range");'), /out of range/),
    fails(
      "crashing after the runner's verdict",
      ADD,
      adding('extern "C" fn late() { std::process::abort(); } unsafe { libc::atexit(late); }'),
      /SIGABRT/,
    ),
  ),
  fails(
    "closing standard output",
    ADD,
    adding("unsafe { libc::close(1); }"),
    /kept the runner from printing its verdict/,
  ),
  ...sameInAnySandbox(
    fails("printing what the C does not", ADD, adding('eprintln!("debug");'), /stderr: expected "", got "debug/),
  ),
  fails("not exporting the symbol", ADD, ADDER.right.replace("#[no_mangle]", ""), /undefined symbol: add/),
  ...sameInAnySandbox(
    fails("spinning", ADD, adding("while step == 0 { std::hint::spin_loop(); }"), /^2\.json.*did not finish within/, {
      hangs: true,
    }),
  ),
  passes(
    "changing folder and leaving a thread running",
    ADD,
    adding('std::env::set_current_dir("/").unwrap(); std::thread::spawn(|| loop { std::thread::park(); });'),
  ),
  ...sameInAnySandbox({
    name: "a type error",
    program: ADD,
    reply: reply(adderIn("*total += step;")),
    verdict: "build",
    reason: /E0308/,
  }),
];
