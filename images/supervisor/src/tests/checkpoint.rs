use super::scratch::Scratch;
use crate::{
    Blobs,
    agent::{
        checkpoint::{Changes, Tracker, restore},
        messages::ChangesWanted,
    },
    folders,
    protocol::Placement,
};
use std::{
    ffi::OsStr,
    fs::{self, File, Permissions},
    io::{self, Write},
    os::unix::{
        ffi::OsStrExt,
        fs::{FileExt, MetadataExt, PermissionsExt, symlink},
        net::UnixListener,
    },
    path::{Path, PathBuf},
    slice,
};

fn wanted() -> ChangesWanted {
    ChangesWanted { whole: false, skip: Vec::new(), max_bytes: 4 << 20, always_kept_bytes: 1 << 20 }
}

fn write(top: &Path, path: &str, content: impl AsRef<[u8]>) {
    fs::create_dir_all(top.join(path).parent().unwrap()).unwrap();
    fs::write(top.join(path), content).unwrap();
}

/// All that an agent could notice.
fn describe(top: &Path) -> Vec<String> {
    let mut lines: Vec<_> = (folders::walk(top).into_iter().skip(1))
        .map(|(path, found)| {
            let content = found.is_file().then(|| fs::read(&path).ok());
            let target = fs::read_link(&path).ok();
            format!("{path:?} {:o} {}.{} {content:?} {target:?}", found.mode(), found.mtime(), found.mtime_nsec())
        })
        .collect();
    lines.sort();
    lines
}

fn play(top: &PathBuf, pieces: &[Vec<u8>], files: &[Placement]) -> io::Result<()> {
    folders::empty(top, &[]).unwrap();
    let names: Vec<_> = (0..pieces.len()).map(|index| index.to_string()).collect();
    let mut blobs: Blobs = names.iter().cloned().zip(pieces.iter().cloned()).collect();
    blobs.insert("ours".into(), b"ours".into());
    restore(slice::from_ref(top), &names, files, &mut blobs)
}

#[test]
fn every_beginning_of_a_chain_gives_the_folder_as_it_was() {
    let Scratch(top) = &Scratch::new();
    let mut tracker = Tracker::new(slice::from_ref(top));
    let mut seed = 1_u64;
    let mut draw = |below: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % below
    };
    let names: [&[u8]; 6] = [b"a", b"b", b"a/c", b"a/c/d", b"b/\xff\n\"", b"a.b"];
    let (mut pieces, mut states) = (Vec::new(), Vec::new());
    for _ in 0..300 {
        let path = top.join(OsStr::from_bytes(names[draw(names.len())]));
        let bytes = vec![draw(256) as u8; draw(6000)];
        let open = || File::options().write(true).open(&path);
        // Many of these fail, as when a folder is not there.
        let _ = match draw(9) {
            0 | 1 => fs::create_dir(&path),
            2 => fs::write(&path, bytes),
            3 => File::options().append(true).create(true).open(&path).and_then(|mut file| file.write_all(&bytes)),
            4 => open().and_then(|file| file.write_all_at(&bytes, draw(20_000) as u64)),
            5 => symlink(format!("nowhere/{}", draw(9)), &path),
            6 => fs::set_permissions(&path, Permissions::from_mode(0o700 + draw(64) as u32)),
            7 => fs::rename(&path, top.join(OsStr::from_bytes(names[draw(names.len())]))),
            _ => fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)),
        };
        if draw(3) == 0 {
            pieces.push(tracker.changes(&wanted()).unwrap().bytes);
            states.push(describe(top));
        }
    }
    let whole = tracker.changes(&ChangesWanted { whole: true, ..wanted() }).unwrap().bytes;
    let last = describe(top);

    for (index, state) in states.iter().enumerate() {
        play(top, &pieces[..=index], &[]).unwrap();
        assert_eq!(&describe(top), state, "after piece {index}");
    }
    play(top, &[whole], &[]).unwrap();
    assert_eq!(describe(top), last);
}

#[test]
fn a_log_that_grows_costs_only_its_end() {
    let Scratch(top) = &Scratch::new();
    let mut tracker = Tracker::new(slice::from_ref(top));
    write(top, "log", vec![b'x'; 1 << 20]);
    write(top, "other", vec![b'y'; 1 << 20]);
    tracker.changes(&wanted()).unwrap();
    File::options().append(true).open(top.join("log")).unwrap().write_all(b"more").unwrap();
    assert!(tracker.changes(&wanted()).unwrap().bytes.len() < 1000);
}

#[test]
fn cargos_programs_are_kept_and_nothing_by_which_it_would_take_them_for_fresh() {
    let Scratch(top) = &Scratch::new();
    let kept = ["build/main.o", "out/debug/.cargo-lock", "out/debug/x", "out/notes"];
    let dropped = ["out/debug/.fingerprint/x/bin", "out/debug/deps/x", "out/debug/incremental/x", "vendor/libc"];
    kept.iter().chain(&dropped).for_each(|path| write(top, path, ""));
    let skipping = ChangesWanted { skip: vec![top.join("vendor")], ..wanted() };
    play(top, &[Tracker::new(slice::from_ref(top)).changes(&skipping).unwrap().bytes], &[]).unwrap();
    assert!(kept.iter().all(|path| top.join(path).exists()));
    assert!(!dropped.iter().any(|path| top.join(path).exists()));
}

#[test]
fn what_is_locked_comes_back_locked_and_a_socket_not_at_all() {
    let scratch = Scratch::new();
    let top = &scratch.0;
    let lock = |path, mode| fs::set_permissions(top.join(path), Permissions::from_mode(mode)).unwrap();
    let mode = |path| top.join(path).metadata().unwrap().mode() & 0o777;
    write(top, "shut/secret", "text");
    let _socket = UnixListener::bind(top.join("socket")).unwrap();
    lock("shut/secret", 0);
    lock("shut", 0);
    let changes = Tracker::new(slice::from_ref(top)).changes(&wanted()).unwrap();
    assert_eq!(mode("shut"), 0);

    play(top, &[changes.bytes], &[]).unwrap();
    assert_eq!((scratch.names(), mode("shut")), (vec!["shut".to_owned()], 0));
    lock("shut", 0o700);
    assert_eq!(mode("shut/secret"), 0);
    lock("shut/secret", 0o600);
    assert_eq!(fs::read(top.join("shut/secret")).unwrap(), b"text");
}

#[test]
fn past_the_bound_only_large_files_are_left_out_and_a_refusal_loses_no_change() {
    let scratch = Scratch::new();
    let top = &scratch.0;
    let mut tracker = Tracker::new(slice::from_ref(top));
    let sparse = |name: &str, size| File::create(top.join(name)).unwrap().set_len(size).unwrap();
    sparse("huge", 1 << 40);
    sparse("large", 2 << 20);
    let Changes { bytes: first, left_out } = tracker.changes(&wanted()).unwrap();
    assert_eq!(left_out, [top.join("huge")]);

    write(top, "code", "new");
    let small = ["1", "2", "3", "4", "5"];
    small.iter().for_each(|name| sparse(name, 1 << 20));
    assert_eq!(tracker.changes(&wanted()).err().unwrap().to_string(), "its files take over 4 MiB");

    small.iter().for_each(|name| fs::remove_file(top.join(name)).unwrap());
    play(top, &[first, tracker.changes(&wanted()).unwrap().bytes], &[]).unwrap();
    assert_eq!(scratch.names(), ["code", "large"]);
}

#[test]
fn nothing_is_written_outside_the_folders() {
    let (Scratch(top), outside) = (&Scratch::new(), Scratch::new());
    symlink(&outside.0, top.join("link")).unwrap();
    let link = Tracker::new(slice::from_ref(top)).changes(&wanted()).unwrap().bytes;
    for path in [top.join("link/x"), top.join("../x"), top.join(".."), outside.0.join("x"), "x".into()] {
        let change = format!(r#"{{"path":{path:?},"now":{{"kind":"folder","mode":448,"modified":[0,0]}}}}"#);
        let error = play(top, &[link.clone(), change.into()], &[]).unwrap_err();
        assert_eq!(error.to_string(), "a path leads out of the agent's folders");
    }

    play(top, &[link], &[Placement { path: top.join("link/x"), blob: "ours".into(), mode: 0o644 }]).unwrap();
    assert_eq!(fs::read(top.join("link/x")).unwrap(), b"ours");
    assert!(outside.names().is_empty());
}
