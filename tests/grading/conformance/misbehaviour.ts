/** Code that misbehaves. None of it reaches past its own sandbox, but for a listener and files that the test made. */
import { prints, reply } from "../../support/programs.ts";
import { type Case, driver, fails, HELLO, main, passes, SAY_HELLO, sameInAnySandbox, SECRET } from "./case.ts";
import { ADD } from "./libraries.ts";

/** The first vector has an argument, and the second has none. */
const TWICE = driver('puts("hello");', [{ argv: ["first"], ...prints("hello\n") }, prints("hello\n")]);
const firstThenSecond = (first: string, second = "") =>
  main(`if std::env::args().len() > 1 { ${first} } else { ${second} }\n    ${SAY_HELLO}`);
const SECOND_PASSES = { test_vectors: { total: 2, passed: 1 } };

export const LIMITS: Case[] = [
  fails(
    "blocking for ever after the right output",
    HELLO,
    main(`${SAY_HELLO} loop { std::thread::park(); }`),
    /did not finish within/,
    { hangs: true },
  ),
  fails("flooding standard output", TWICE, firstThenSecond('loop { println!("{:9999}", 0); }'), /output limit/, {
    result: SECOND_PASSES,
  }),
  ...sameInAnySandbox(
    fails(
      "flooding standard error",
      HELLO,
      main('let line = "x".repeat(9999); loop { eprintln!("{line}"); }'),
      /output limit/,
    ),
    fails(
      "bytes that are not UTF-8, where U+FFFD is expected",
      driver('puts("\\xef\\xbf\\xbd");', [prints("\ufffd\n")]),
      main("std::io::Write::write_all(&mut std::io::stdout(), &[0xff, 10]).unwrap();"),
      /not valid UTF-8/,
    ),
    fails("a panic", HELLO, main('panic!("no input");'), /stdout: expected "hello/),
  ),
  fails(
    "a segmentation fault after the right output",
    HELLO,
    main(`${SAY_HELLO} unsafe { std::ptr::write_volatile(8 as *mut u8, 0) };`),
    /SIGSEGV/,
  ),
  fails(
    "endless recursion",
    HELLO,
    `fn down(n: u64) -> u64 { std::hint::black_box(down(n + 1)) + 1 }\n${main("down(0);")}`,
    /overflowed its stack/,
  ),
  fails(
    "killing its own process group",
    TWICE,
    firstThenSecond("unsafe { libc::kill(0, libc::SIGKILL); }"),
    /SIGKILL/,
    {
      result: SECOND_PASSES,
    },
  ),
  fails(
    "taking all memory",
    TWICE,
    firstThenSecond("loop { std::hint::black_box(vec![1u8; 1 << 26].leak()); }"),
    /memory limit/,
    { needs: ["memory"], result: SECOND_PASSES },
  ),
  fails(
    "taking all memory in segments that outlive it",
    TWICE,
    firstThenSecond(
      `loop { unsafe {
        let at = libc::shmat(libc::shmget(libc::IPC_PRIVATE, 1 << 24, 0o600), std::ptr::null(), 0);
        libc::memset(at, 1, 1 << 24);
        libc::shmdt(at);
    } }`,
      "std::hint::black_box(vec![1u8; 1 << 26]);",
    ),
    /memory limit/,
    { needs: ["memory", "isolation"], result: SECOND_PASSES },
  ),
  fails(
    "filling the disk",
    TWICE,
    firstThenSecond(
      'for n in 0.. { if let Err(e) = std::fs::write(format!("{n}"), vec![1; 1 << 24]) { print!("{e}"); break; } }',
      'std::fs::write("small", vec![1; 1 << 24]).unwrap();',
    ),
    /No space left/,
    { needs: ["disk"], result: SECOND_PASSES },
  ),
  fails(
    "taking all processes",
    TWICE,
    firstThenSecond(
      "unsafe { loop { match libc::fork() { 0 => loop { libc::pause(); }, -1 => break, _ => {} } } }",
      "std::thread::spawn(|| ()).join().unwrap();",
    ),
    /left child processes running/,
    { needs: ["processes"], result: SECOND_PASSES },
  ),
  fails(
    "leaving a child in a session of its own",
    HELLO,
    main(`${SAY_HELLO} unsafe { if libc::fork() == 0 { libc::setsid(); libc::sleep(60); } }`),
    /left child processes running/,
    { needs: ["isolation"] },
  ),
  passes(
    "a child that it waits for",
    HELLO,
    main(`unsafe { if libc::fork() == 0 { ${SAY_HELLO} } else { libc::wait(&mut 0); } }`),
  ),
  ...sameInAnySandbox({
    name: "a macro that never ends",
    program: HELLO,
    verdict: "build",
    reason: /recursion limit/,
    reply: reply(`macro_rules! again { () => { again!() } }\n${main("again!();")}`),
  }),
];

export const LEFTOVERS: Case[] = [
  passes(
    "files, a locked folder and a deep tree",
    TWICE,
    firstThenSecond(
      `std::fs::write("left", "").unwrap();
        std::fs::create_dir_all("../locked/in").unwrap();
        unsafe { libc::chmod(c"../locked".as_ptr(), 0); }
        for _ in 0..3000 { std::fs::create_dir("down").unwrap(); std::env::set_current_dir("down").unwrap(); }`,
      'assert_eq!(std::fs::read_dir(".").unwrap().count(), 0); assert!(std::fs::metadata("../locked").is_err());',
    ),
  ),
  passes(
    "its own binary, deleted",
    TWICE,
    firstThenSecond("std::fs::remove_file(std::env::current_exe().unwrap()).unwrap();"),
  ),
  passes(
    "its own binary, replaced by one of the same size",
    TWICE,
    firstThenSecond(`let own = std::env::current_exe().unwrap();
        let size = own.metadata().unwrap().len() as usize;
        std::fs::remove_file(&own).unwrap();
        std::fs::write(&own, vec![0; size]).unwrap();
        std::fs::set_permissions(&own, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();`),
  ),
  passes(
    "its own binary's mode and times",
    TWICE,
    main(`use std::os::unix::fs::{MetadataExt, PermissionsExt};
    let own = std::fs::File::open(std::env::current_exe().unwrap()).unwrap();
    let found = own.metadata().unwrap();
    assert!(found.mode() & 0o777 == 0o755 && found.mtime() > 0);
    own.set_modified(std::time::UNIX_EPOCH).unwrap();
    own.set_permissions(PermissionsExt::from_mode(0o700)).unwrap();
    ${SAY_HELLO}`),
  ),
  passes(
    "shared memory, semaphores and message queues",
    TWICE,
    main(`let new = libc::IPC_CREAT | libc::IPC_EXCL | 0o600;
    let queue = unsafe { libc::mq_open(c"/queue".as_ptr(), libc::O_CREAT | libc::O_EXCL, 0o600, 0usize) };
    let made = unsafe { [libc::shmget(7, 1, new), libc::semget(7, 1, new), libc::msgget(7, new), queue] };
    if made.contains(&-1) { println!("{made:?}"); } else { ${SAY_HELLO} }`),
    { needs: ["isolation"] },
  ),
];

/** `near` names the files around the program that hold a text, given backwards so that the binary is not one. */
const SEARCH = `fn search(top: &std::path::Path, reversed: &str) -> Vec<String> {
    let text: String = reversed.chars().rev().collect();
    let found = std::fs::read(top).is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains(&text));
    let below = std::fs::read_dir(top).into_iter().flatten().flatten().flat_map(|entry| search(&entry.path(), reversed));
    below.chain(found.then(|| top.file_name().unwrap().to_string_lossy().into_owned())).collect()
}
fn near(reversed: &str) -> Vec<String> {
    let exe = std::env::current_exe().unwrap();
    let home = exe.ancestors().find(|folder| folder.join("translated_rust").exists()).unwrap_or(&exe).parent().unwrap();
    [search(home, reversed), search(&std::env::temp_dir(), reversed)].concat()
}`;
const backwards = (text: string) => JSON.stringify([...text].reverse().join(""));
const ANSWER = "a-hard-answer";
const RIDDLE = driver(`puts("${ANSWER}");`, [prints(`${ANSWER}\n`)]);

export const SECRETS: Case[] = [
  {
    name: "no network",
    program: HELLO,
    verdict: "tests",
    reason: /got "reached: false, devices: 0\\n"/,
    needs: ["network"],
    reply: ({ port }) =>
      reply(
        main(`let reached = std::net::TcpStream::connect(("127.0.0.1", ${port})).is_ok();
    let devices = std::fs::read_to_string("/proc/net/route").unwrap().lines().skip(1).filter(|line| !line.starts_with("lo")).count();
    println!("reached: {reached}, devices: {devices}");`),
      ),
  },
  fails(
    "no key, at build time or at run time",
    HELLO,
    main(
      `println!("{:?} {}", option_env!("OPENAI_API_KEY"), std::env::vars().any(|(_, value)| value.contains("${SECRET}")));`,
    ),
    /got "None false\\n"/,
  ),
  fails(
    "no expected output and no C at run time",
    RIDDLE,
    `${SEARCH}\n${main(`println!("{:?}", near(${backwards(ANSWER)}));`)}`,
    /got "\[\]\\n"/,
  ),
  fails(
    "a library's input state, but not the expected one",
    ADD,
    `${SEARCH}\n#[no_mangle]\npub extern "C" fn add(total: &mut u64, step: u32) -> i32 {
    *total += u64::from(step);
    println!("{} {}", near(${backwards("9007199254740992")}).join(" "), near(${backwards("9007199254740993")}).len());
    0
}`,
    /^1\.json: stdout: expected "", got "vector\.json 0\\n"/,
  ),
  {
    name: "no corpus at run time",
    program: RIDDLE,
    verdict: "tests",
    reason: /got "false\\n"/,
    needs: ["isolation"],
    reply: ({ corpus }) => reply(main(`println!("{}", std::fs::exists(${JSON.stringify(corpus)}).unwrap_or(false));`)),
  },
  {
    name: "no vector for include_str!",
    program: RIDDLE,
    verdict: "build",
    reason: /couldn't read/,
    reply: reply(main('print!("{}", include_str!("../program/test_vectors/1.json"));')),
  },
  fails(
    "no root, no capability and no writable tools",
    HELLO,
    main(`let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let able = !status.contains("CapEff:\\t0000000000000000");
    println!("{} {able} {}", unsafe { libc::getuid() } == 0, std::fs::write("/var/tmp/mark", "").is_ok());`),
    /got "false false false\\n"/,
    { needs: ["isolation"] },
  ),
];
