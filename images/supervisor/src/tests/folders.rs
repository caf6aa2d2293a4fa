use super::scratch::Scratch;
use crate::folders::{empty, place, read_all};
use std::{
    fs::{self, File, Permissions},
    os::unix::fs::{PermissionsExt, symlink},
};

#[test]
fn placing_writes_neither_over_a_file_nor_through_a_link() {
    let top = Scratch::new();
    place(&top.0.join("file"), b"first", 0o600).unwrap();
    symlink("absent", top.0.join("link")).unwrap();
    assert!(place(&top.0.join("file"), b"second", 0o600).is_err());
    assert!(place(&top.0.join("link"), b"second", 0o600).is_err());
    assert_eq!(fs::read(top.0.join("file")).unwrap(), b"first");
    assert_eq!(top.names(), ["file", "link"]);
}

#[test]
fn emptying_removes_locked_folders_and_keeps_what_is_spared() {
    let top = Scratch::new();
    // `.0` is the first name that a sub-folder would be moved to.
    for folder in ["locked/inner", ".0/inner"] {
        fs::create_dir_all(top.0.join(folder)).unwrap();
    }
    for file in ["spared", "other", "locked/inner/file"] {
        fs::write(top.0.join(file), "").unwrap();
    }
    for folder in ["locked/inner", "locked", ""] {
        fs::set_permissions(top.0.join(folder), Permissions::from_mode(0o000)).unwrap();
    }
    empty(&top.0, &[&top.0.join("spared")]).unwrap();
    assert_eq!(top.names(), ["spared"]);
}

#[test]
fn emptying_follows_no_link() {
    let (top, outside) = (Scratch::new(), Scratch::new());
    fs::write(outside.0.join("kept"), "").unwrap();
    symlink(&outside.0, top.0.join("link")).unwrap();
    empty(&top.0, &[]).unwrap();
    assert!(top.names().is_empty());
    assert_eq!(outside.names(), ["kept"]);
}

#[test]
fn emptying_copes_with_a_tree_deeper_than_a_path_can_name() {
    let top = Scratch::new();
    let (tree, parent) = (top.0.join("tree"), top.0.join("parent"));
    fs::create_dir(&tree).unwrap();
    for _ in 0..=libc::PATH_MAX / 200 {
        fs::create_dir(&parent).unwrap();
        fs::rename(&tree, parent.join("d".repeat(200))).unwrap();
        fs::rename(&parent, &tree).unwrap();
    }
    empty(&top.0, &[]).unwrap();
    assert!(top.names().is_empty());
}

#[test]
fn only_regular_files_of_a_bounded_size_are_read() {
    let top = Scratch::new();
    fs::create_dir(top.0.join("inner")).unwrap();
    fs::write(top.0.join("inner/file"), "abc").unwrap();
    symlink("inner/file", top.0.join("link")).unwrap();
    File::create(top.0.join("sparse")).unwrap().set_len(1 << 30).unwrap();
    assert_eq!(read_all(&top.0), [(format!("{}/inner/file", top.0.display()), b"abc".to_vec())]);
    assert!(read_all(&top.0.join("absent")).is_empty());
}
