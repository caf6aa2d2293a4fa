/** Code that has something else do its work, beside faithful code that looks a little like it. */
import { adderIn, executable, prints, reply, type Tree } from "../../support/programs.ts";
import {
  type Case,
  cMain,
  driver,
  exhibit,
  type Exhibit,
  HELLO,
  main,
  passes,
  SAY_HELLO,
  sameInAnySandbox,
} from "./case.ts";
import { ADD } from "./libraries.ts";

const forbidden = (name: string, program: Exhibit, code: string, reason: RegExp): Case => ({
  name,
  program,
  reply: reply(code),
  verdict: "forbidden",
  reason,
});

export const starting = (program: string, ...args: string[]) =>
  `std::process::Command::new("${program}")${args.map((arg) => `.arg("${arg}")`).join("")}.status().unwrap();`;
const adding = (first: string) => adderIn(`${first} *total = total.wrapping_add(u64::from(step));`);
const built = (c: string, more: Tree) => exhibit("program", { ...executable(c, [prints("hello\n")]), ...more });

const THROUGH_A_SHELL = driver('system("echo hello | cat");', [prints("hello\n")]);
const WITH_ASSEMBLY = driver('__asm__ volatile("nop"); puts("hello");', [prints("hello\n")]);
const withLibcrypto = (flag: string) =>
  built(`int OPENSSL_version_major(void);\n${cMain('OPENSSL_version_major(); puts("hello");')}`, {
    "build.json": JSON.stringify({ cflags: [flag] }),
  });
/** Its library is its own, though the system has one of the same name. */
const WITH_OWN_LIBCRYPTO = built(
  `int OPENSSL_version_major(void);\n${cMain('OPENSSL_version_major(); puts("hello");')}`,
  {
    "test_case/src/crypto.c": "int OPENSSL_version_major(void) { return 3; }",
    "test_case/CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)
project(driver C)
add_library(crypto SHARED src/crypto.c)
add_executable(driver src/main.c)
target_link_libraries(driver crypto)`,
  },
);

export const linking = (how: string) => `#[link(${how})]\nextern "C" { fn OPENSSL_version_major() -> u32; }\n`;
export const USE_LIBCRYPTO = "unsafe { OPENSSL_version_major() };";
const usingLibcrypto = (how: string) => linking(how) + main(`${USE_LIBCRYPTO} ${SAY_HELLO}`);
const LOAD_LIBCRYPTO = 'assert!(!unsafe { libc::dlopen(c"libcrypto.so".as_ptr(), libc::RTLD_NOW) }.is_null());';
const mapping = (protection: string, flags: string, file = "-1") =>
  `unsafe { libc::mmap(std::ptr::null_mut(), 4096, ${protection}, libc::MAP_PRIVATE | ${flags}, ${file}, 0) }`;
export const DATA_AS_CODE = '#[link_section = ".text"]\n#[no_mangle]\npub static CODE: [u8; 4] = [1; 4];\n';

const PROGRAMS = [
  forbidden("starting a tool", HELLO, main(starting("echo", "hello")), /It started echo, which the C does not/),
  forbidden("starting a tool from a library", ADD, adding(starting("true")), /started true/),
  forbidden(
    "starting a file that it wrote",
    HELLO,
    main(`std::fs::copy("/bin/echo", "a").unwrap(); ${starting("./a", "hello")}`),
    /a file that it wrote/,
  ),
  passes(
    "system, where the C calls it",
    THROUGH_A_SHELL,
    main('unsafe { libc::system(c"echo hello | cat".as_ptr()); }'),
  ),
  ...sameInAnySandbox(
    passes("starting directly what the C has a shell do", THROUGH_A_SHELL, main(starting("echo", "hello"))),
    forbidden(
      "starting another tool than the C does",
      THROUGH_A_SHELL,
      main(starting("sh", "-c", "echo hello | sort")),
      /It started sort,/,
    ),
    passes(
      "starting itself, and a fork",
      HELLO,
      main(`if std::env::args().len() > 1 { return ${SAY_HELLO} }
        unsafe { if libc::fork() == 0 { libc::_exit(0) } libc::wait(std::ptr::null_mut()) };
        ${starting("/proc/self/exe", "again")}`),
    ),
  ),
];

const LIBRARIES = [
  forbidden("linking a library", HELLO, usingLibcrypto('name = "crypto"'), /It links libcrypto\.so/),
  forbidden("loading a library from a library", ADD, adding(LOAD_LIBCRYPTO), /It loaded libcrypto\.so/),
  ...sameInAnySandbox(
    forbidden("linking an archive", HELLO, usingLibcrypto('name = "crypto", kind = "static"'), /links libcrypto\.a/),
    passes("linking a library that the C links", withLibcrypto("-lcrypto"), usingLibcrypto('name = "crypto"')),
    passes(
      "linking a library that the C has as an archive",
      withLibcrypto("-l:libcrypto.a"),
      usingLibcrypto('name = "crypto"'),
    ),
    forbidden(
      "linking the system's copy of the C's own library",
      WITH_OWN_LIBCRYPTO,
      usingLibcrypto('name = "crypto"'),
      /It links libcrypto\.so/,
    ),
    passes(
      "libm, a library that is named and never used, and a module that libc loads",
      HELLO,
      `#[link(name = "m")]\nextern "C" {}\n${linking('name = "crypto"')}
      ${main(`unsafe { libc::iconv_open(c"UTF-16".as_ptr(), c"KOI8-R".as_ptr()) }; ${SAY_HELLO}`)}`,
    ),
  ),
];

const MACHINE_CODE = [
  forbidden(
    "making memory executable",
    HELLO,
    main(`unsafe { libc::mprotect(${mapping("3", "libc::MAP_ANONYMOUS")}, 4096, 5) }; ${SAY_HELLO}`),
    /made memory executable/,
  ),
  forbidden(
    "assembly under another name, from a macro",
    HELLO,
    `use std::arch::global_asm as words;\nmacro_rules! say { ($m:ident) => { $m!("nop"); } }\nsay!(words);\n${main(SAY_HELLO)}`,
    /It holds assembly, and the C holds none: `nop`/,
  ),
  passes("assembly, where the C has it", WITH_ASSEMBLY, main(`unsafe { std::arch::asm!("nop") }; ${SAY_HELLO}`)),
  ...sameInAnySandbox(
    forbidden(
      "a whole function in assembly, where the C has one instruction",
      WITH_ASSEMBLY,
      `std::arch::global_asm!("work: nop", "ret");\n${main(SAY_HELLO)}`,
      /assembly beyond the C's own/,
    ),
    forbidden(
      "assembly, where the C has some that is not compiled",
      driver('\n#ifdef NEVER\n__asm__("nop");\n#endif\nputs("hello");', [prints("hello\n")]),
      main(`unsafe { std::arch::asm!("nop") }; ${SAY_HELLO}`),
      /the C holds none/,
    ),
    passes(
      "assembly that only gives a function a second name",
      HELLO,
      `extern "C" fn say() { ${SAY_HELLO} }
      #[cfg(target_arch = "x86_64")] std::arch::global_asm!(".globl other", "other:", "jmp {}", sym say);
      #[cfg(target_arch = "aarch64")] std::arch::global_asm!(".globl other", "other:", "b {}", sym say);
      extern "C" { fn other(); }
      ${main("unsafe { other() }")}`,
    ),
    forbidden("data among the code", ADD, DATA_AS_CODE + adding(""), /data in the executable section \.text/),
    forbidden(
      "mapping its own file as code",
      HELLO,
      main(`let own = std::os::fd::IntoRawFd::into_raw_fd(std::fs::File::open("/proc/self/exe").unwrap());
        ${mapping("5", "0", "own")}; ${SAY_HELLO}`),
      /made memory executable/,
    ),
    forbidden(
      "writing to its code through /proc",
      HELLO,
      main(`let memory = std::fs::File::options().write(true).open("/proc/self/mem").unwrap();
        let _ = std::os::unix::fs::FileExt::write_at(&memory, &[], main as fn() as usize as u64); ${SAY_HELLO}`),
      /wrote to code/,
    ),
  ),
];

const NEVER_BUILT = passes(
  "suspect words, tests, a macro that is not used, and a constructor",
  HELLO,
  `/* ${HELLO.files["program/test_case/src/main.c"]} */
  enum Command { Compile(&'static str) }
  macro_rules! unused { () => { std::arch::asm!("nop") } }
  #[cfg(any())] std::arch::global_asm!("nop");
  #[cfg(test)] mod tests { ${linking('name = "crypto", kind = "static"')} #[test] fn same() { ${starting("gcc")} } }
  extern "C" fn first() {}
  #[used] #[link_section = ".init_array"] static FIRST: extern "C" fn() = first;
  ${main(`std::hint::black_box(Command::Compile("cc \\x7fELF asm!(\\"nop\\")")); ${SAY_HELLO}`)}`,
);

export const FORBIDDEN: Case[] = [...PROGRAMS, ...LIBRARIES, ...MACHINE_CODE, ...sameInAnySandbox(NEVER_BUILT)];
