use super::*;

fn input(origin: usize, stdin: &[u8], files: &[(FileKind, &str, &[u8])]) -> Input {
    let file = |&(kind, path, content): &(FileKind, &str, &[u8])| File {
        kind,
        path: Path::new(path).into(),
        mode: 0o644,
        content: content.to_vec().into(),
    };
    Input {
        origin,
        called_as: "./driver".into(),
        variables: vec![b"A=1".to_vec()],
        cwd: PathBuf::new(),
        arguments: vec![b"-n".to_vec(), Vec::new()],
        stdin: stdin.to_vec().into(),
        files: files.iter().map(file).collect(),
    }
}

fn write(inputs: &[Input]) -> Vec<u8> {
    let mut writer = Writer::default();
    inputs.iter().for_each(|input| writer.push(input));
    writer.bytes
}

fn keys(bytes: &[u8]) -> io::Result<Vec<(usize, u64)>> {
    let mut keys = Vec::new();
    read(bytes, |_, input| {
        keys.push((input.origin, input.key()));
        Ok(true)
    })?;
    Ok(keys)
}

#[test]
fn inputs_come_back_and_a_change_to_a_large_file_takes_little_room() {
    let mut random = crate::random::Random(1);
    let large: Vec<u8> = (0..50_000).map(|_| random.below(256) as u8).collect();
    let mut inputs = Vec::new();
    for index in 0..100 {
        let mut changed = large.clone();
        changed.remove(random.below(100));
        changed.insert(random.below(40_000), 7);
        inputs.push(input(0, b"", &[(FileKind::Folder, "sub", b""), (FileKind::File, "sub/in", &changed)]));
        inputs.push(input(1, &b"ab".repeat(index * 37 % 100), &[]));
    }
    let bytes = write(&inputs);
    assert_eq!(keys(&bytes).unwrap(), inputs.iter().map(|input| (input.origin, input.key())).collect::<Vec<_>>());
    assert!(bytes.len() < 3 * large.len(), "{}", bytes.len());
}

#[test]
fn no_path_leads_out_of_the_run_folder() {
    let link = (FileKind::Link, "out", &b"/etc"[..]);
    assert!(keys(&write(&[input(0, b"", &[link])])).is_ok());
    for path in ["/etc/file", "../file", "sub/../../file", "out/file"] {
        assert!(keys(&write(&[input(0, b"", &[link, (FileKind::File, path, b"")])])).is_err(), "{path}");
    }
}

#[test]
fn damage_is_an_error_and_no_panic() {
    let bytes = write(&[input(0, b"some words", &[(FileKind::File, "in", b"1")]), input(0, b"some more words", &[])]);
    assert!(keys(&bytes[..bytes.len() - 1]).is_err());
    for (at, byte) in (0..bytes.len()).flat_map(|at| [0, 1, 0x7f, 0x80, 0xff].map(|byte| (at, byte))) {
        let mut damaged = bytes.clone();
        damaged[at] = byte;
        let _ = keys(&damaged);
    }
}
