use super::scratch::Scratch;
use crate::{Blobs, protocol::Placement, stage::Stage};
use std::{
    fs::{self, File, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::Path,
};

const LARGE: usize = 100_000;

fn blobs() -> Blobs {
    Blobs::from([("small".into(), b"small".to_vec()), ("a".into(), vec![b'a'; LARGE]), ("b".into(), vec![b'b'; LARGE])])
}

fn set(stage: &mut Stage, path: &Path, blob: &str) {
    stage.set(&[Placement { path: path.into(), blob: blob.into(), mode: 0o700 }], &blobs()).unwrap();
}

/// Stages blob `a`, lets a job at it, then stages `next` in its place. Says whether the same file was used again.
fn is_reused(job: impl FnOnce(&Path), next: &str) -> bool {
    let top = Scratch::new();
    let path = top.0.join("bin/program");
    let mut stage = Stage::new(vec![top.0.clone()]);
    set(&mut stage, &path, "a");
    // While it is open, no new file can get its number.
    let first = File::open(&path).unwrap();
    job(&path);
    set(&mut stage, &path, next);

    let second = path.symlink_metadata().unwrap();
    assert!(fs::read(&path).unwrap() == blobs()[next], "the content is wrong");
    assert_eq!((second.mode() & 0o7777, second.nlink()), (0o700, 1));
    assert_eq!(top.names(), ["bin"]);
    first.metadata().unwrap().ino() == second.ino()
}

#[test]
fn every_writable_folder_holds_only_the_next_jobs_files() {
    let (work, tmp) = (Scratch::new(), Scratch::new());
    let mut stage = Stage::new(vec![work.0.clone(), tmp.0.clone()]);
    set(&mut stage, &work.0.join("first"), "a");
    fs::write(tmp.0.join("left"), "").unwrap();
    set(&mut stage, &work.0.join("second"), "small");
    assert_eq!(work.names(), ["second"]);
    assert_eq!(fs::read(work.0.join("second")).unwrap(), b"small");
    assert!(tmp.names().is_empty());
}

#[test]
fn an_untouched_large_file_is_not_written_again() {
    assert!(is_reused(|_| (), "a"));
}

#[test]
fn another_blob_of_the_same_size_replaces_it() {
    assert!(!is_reused(|_| (), "b"));
}

#[test]
fn a_file_that_a_job_changed_is_written_again() {
    assert!(!is_reused(|path| fs::write(path, vec![b'x'; LARGE]).unwrap(), "a"));
    assert!(!is_reused(|path| fs::set_permissions(path, Permissions::from_mode(0o600)).unwrap(), "a"));
    assert!(!is_reused(|path| fs::hard_link(path, path.with_file_name("twin")).unwrap(), "a"));
    assert!(!is_reused(|path| fs::remove_file(path).unwrap(), "a"));
}

#[test]
fn an_unknown_blob_is_an_error() {
    let top = Scratch::new();
    let file = Placement { path: top.0.join("file"), blob: "never sent".into(), mode: 0o600 };
    let error = Stage::new(vec![top.0.clone()]).set(&[file], &blobs()).unwrap_err();
    assert_eq!(error.to_string(), "a job names an unknown blob");
}
