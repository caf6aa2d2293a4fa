use super::{Ending, Target};
use crate::{
    folder::Folder,
    input::{File, FileKind, Input},
};
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{self, Command},
};

const PORT: &str = r#"fn main() {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line).unwrap();
    print!("{line}");
}"#;

fn shell(folder: &Path, script: &str) {
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder).env("CRATE", env!("CARGO_MANIFEST_DIR"));
    assert!(command.env("TOOLS", env::current_exe().unwrap().with_file_name("")).status().unwrap().success());
}

fn input(letters: &str, text: &str) -> Input {
    let file = |kind, path: &str, mode, text: &str| {
        let (path, content) = (Path::new(path).into(), text.as_bytes().to_vec().into());
        File { kind, path, mode, content }
    };
    Input {
        origin: 0,
        called_as: "./driver".into(),
        variables: Vec::new(),
        cwd: PathBuf::new(),
        arguments: vec![letters.into()],
        stdin: format!("{text}\nunread\n").into_bytes().into(),
        files: vec![file(FileKind::File, "data", 0o644, text), file(FileKind::Folder, "folder", 0o755, "")],
    }
}

fn start(folder: &Path, program: &str, always_forks: bool) -> Target {
    let root = Folder::create(&folder.join(format!("{program}-{always_forks}")), 1000).unwrap();
    let mut target = Target::start(Command::new(folder.join(program)), root, 1_000_000).unwrap();
    target.options.always_forks = always_forks;
    target
}

fn answer(target: &mut Target, letters: &str, text: &str) -> (Ending, u64) {
    (target.run(&input(letters, text), false).unwrap(), target.digest)
}

/// One test, since a process has one descriptor for the shared memory.
#[test]
fn serves_programs() {
    let folder = env::temp_dir().join(format!("search-test-{}", process::id()));
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("port.rs"), PORT).unwrap();
    shell(
        &folder,
        r#"sh "$CRATE/runtime/build.sh" "$TOOLS"
        cc -w "$CRATE/src/serving/habits.c" -lm -o plain
        cc -w "$CRATE/src/serving/habits.c" -lm -specs="$TOOLS/search.specs" -L"$TOOLS" -o traced
        cc -w "$CRATE/src/serving/habits.c" -lm -fsanitize=address -no-pie -o sanitized
        rustc port.rs"#,
    );
    let [mut staying, mut forking] = [false, true].map(|forks| start(&folder, "plain", forks));
    let mut traced = start(&folder, "traced", false);
    leaves_nothing_behind(&mut staying, &mut forking);
    leaves_nothing_behind(&mut traced, &mut forking);
    forks_where_it_must(&mut staying, &mut forking);
    digests_what_is_judged(&mut forking);

    assert_eq!(answer(&mut traced, "H", "").0, Ending::OutOfSteps);
    for target in [&mut staying, &mut forking] {
        target.options.cpu_millis = 50;
        assert_eq!(answer(target, "H", "").0, Ending::OutOfTime);
        target.options.cpu_millis = 1000;
    }

    let expected = answer(&mut forking, "i", "a line");
    let mut port = start(&folder, "port", false);
    assert_eq!([0, 1].map(|_| answer(&mut port, "i", "a line")), [expected; 2]);
    assert_eq!(port.forks, 0);

    let mut checked = input("i", "a line");
    checked.variables.push(b"ASAN_OPTIONS=verify_asan_link_order=0:detect_leaks=0".into());
    let mut sanitized = start(&folder, "sanitized", false);
    assert_eq!((sanitized.run(&checked, false).unwrap(), sanitized.digest), expected);
    fs::remove_dir_all(folder).unwrap();
}

fn leaves_nothing_behind(staying: &mut Target, forking: &mut Target) {
    let exiting = "s i a l L m o O oO w O n un n r M O d e c f D T g sC E sx sialLmoOwnudecfDTg".split(' ');
    let crashing = ["sA", "lS", "oR", "F"];
    let cases = exiting.map(|it| (it, Ending::Exited)).chain(crashing.map(|it| (it, Ending::Crashed)));
    for (letters, ending) in cases {
        for text in ["a longer text", "short", "short"] {
            let expected = answer(forking, letters, text);
            assert_eq!(expected.0, ending, "{letters}");
            assert_eq!(answer(staying, letters, text), expected, "{letters}");
            assert_eq!(staying.forks, 0, "{letters}");
            assert_eq!(staying.shared.read_stdin(), letters.contains('i'), "{letters}");
            assert_eq!(staying.folder.was_read(&input("", "").files[0]), letters.contains(['o', 'r']), "{letters}");
        }
    }
}

fn forks_where_it_must(staying: &mut Target, forking: &mut Target) {
    let usual = answer(forking, "so", "text");
    for letters in ["gG", "V", "wsts", "Esp", "sZ", "K"] {
        let (before, expected) = (staying.forks, answer(forking, letters, "text"));
        assert_eq!(expected.0, if letters == "K" { Ending::Crashed } else { Ending::Exited }, "{letters}");
        assert_eq!(answer(staying, letters, "text"), expected, "{letters}");
        assert_eq!(answer(staying, "so", "text"), usual, "{letters}");
        assert_eq!(staying.forks, before + 1, "{letters}");
    }
    assert_eq!(answer(forking, "so", "text"), usual);
}

fn digests_what_is_judged(target: &mut Target) {
    let mut differ = |[first, second]: [&str; 2], exact_stderr, ignores_files| {
        (target.options.exact_stderr, target.options.ignores_files) = (exact_stderr, ignores_files);
        answer(target, first, "text") != answer(target, second, "text")
    };
    assert!(["s", "x", "E", "w", "M"].iter().all(|letters| differ(["", letters], false, false)));
    assert!(!differ(["", "w"], false, true));
    assert!(differ(["E", "EE"], true, false));
    assert!(!differ(["E", "EE"], false, false));
}
