use super::scratch::Scratch;
use crate::{Blobs, protocol::Tree, tree::place, watch::Watch};
use serde_json::{Value, json};
use std::{
    fs,
    os::unix::fs::{MetadataExt, symlink},
};

const TIME: i64 = 1_000_000_000;

fn blobs() -> Blobs {
    Blobs::from([("name".into(), b"placed".to_vec())])
}

fn tree(top: &Scratch, entries: Value) -> Tree {
    serde_json::from_value(json!({ "top": top.0, "time": TIME, "entries": entries })).unwrap()
}

#[test]
fn all_that_is_placed_has_its_mode_and_the_one_time() {
    let top = Scratch::new();
    let entries = json!([
        { "kind": "folder", "path": "a", "mode": 0o777 },
        { "kind": "file", "path": "a/b/file", "blob": "name", "mode": 0o666 },
        { "kind": "link", "path": "link", "target": "absent" },
    ]);
    place(&tree(&top, entries), &blobs()).unwrap();
    let stat = |path| top.0.join(path).symlink_metadata().unwrap();
    assert_eq!(["", "a", "a/b", "a/b/file", "link"].map(|path| stat(path).mtime()), [TIME; 5]);
    assert_eq!(["a", "a/b/file"].map(|path| stat(path).mode() & 0o7777), [0o777, 0o666]);
}

#[test]
fn nothing_is_placed_outside_or_through_a_link() {
    let outside = Scratch::new();
    let link = json!({ "kind": "link", "path": "link", "target": outside.0 });
    let name = outside.0.file_name().unwrap().display();
    for path in [format!("../{name}/file"), format!("{}/file", outside.0.display()), "link/file".into()] {
        let file = json!({ "kind": "file", "path": path, "blob": "name", "mode": 0o644 });
        assert!(place(&tree(&Scratch::new(), json!([link, file])), &blobs()).is_err());
    }
    assert!(outside.names().is_empty());
}

#[test]
fn a_watch_describes_all_and_keeps_only_new_content_that_fits() {
    let (top, blobs) = (Scratch::new(), blobs());
    let tree = tree(&top, json!([{ "kind": "file", "path": "a", "blob": "name", "mode": 0 }]));
    place(&tree, &blobs).unwrap();
    let watch = Watch::begin(&top.0, Some(&tree), &blobs);
    fs::write(top.0.join("b"), "abc").unwrap();
    symlink("b", top.0.join("c")).unwrap();
    fs::write(top.0.join("d"), "too long").unwrap();
    let watched = watch.finish(5);

    let mut after = watched.after.unwrap();
    after.sort_by(|a, b| a.path.cmp(&b.path));
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let hashes: Vec<_> = after.iter().map(|entry| entry.sha256.as_deref()).collect();
    assert_eq!(hashes[..4], [None, Some("name"), Some(abc), Some("unreadable")]);
    assert_eq!((after[1].mode, after[3].target.as_deref()), (0, Some("b")));
    assert_eq!(watched.written, [(after[2].path.clone(), b"abc".to_vec())]);
}
