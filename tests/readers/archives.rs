//! Tar and zip archives, and the lists in `.gitignore` files.

use crate::common::Sandbox;

#[test]
fn a_label_and_any_pax_value_leave_the_members_as_they_are() {
    let sandbox = Sandbox::new();
    let long = "n".repeat(150);
    sandbox.write(&long, "first");
    sandbox.write("t", "second");
    for flags in [
        "--format=gnu -V backup",
        "--format=pax -V backup",
        "--format=pax --pax-option='comment:=a\n\n9 path=x\nb'",
    ] {
        assert!(sandbox.shell(&format!("tar {flags} -cf a.tar {long} t")).status.success());
        assert!(!sandbox.build("a.tar").contains("skipped"), "{flags}");
        assert_eq!(sandbox.names(), [format!("a.tar/{long}"), "a.tar/t".into()], "{flags}");
        assert_eq!(sandbox.texts(), ["first", "second"]);
    }
}

#[test]
fn the_holes_of_a_sparse_member_are_zeros() {
    let sandbox = Sandbox::new();
    let script = "for i in 1 2 3 4 5 6; do truncate -s ${i}6K s; printf x >> s; done; echo > t";
    assert!(
        sandbox.shell(&format!("{script}; tar --format=gnu -S -cf a.tar s t")).status.success()
    );
    sandbox.build("a.tar");
    assert!(sandbox.texts() == [String::from_utf8(sandbox.read("s")).unwrap(), "\n".into()]);
}

/// A zip archive of one empty member.
fn zip(name: &[u8], flags: u16, extra: &[u8]) -> Vec<u8> {
    let shorts = |values: &[usize]| -> Vec<u8> {
        values.iter().flat_map(|&value| (value as u16).to_le_bytes()).collect()
    };
    let shared =
        [shorts(&[20, flags.into()]), vec![0; 18], shorts(&[name.len(), extra.len()])].concat();
    let local = [b"PK\x03\x04", &shared[..], name, extra].concat();
    let central = [b"PK\x01\x02\x14\0", &shared[..], &[0; 14], name, extra].concat();
    let end = shorts(&[0, 0, 1, 1, central.len(), 0, local.len(), 0, 0]);
    [&local[..], &central, b"PK\x05\x06", &end].concat()
}

#[test]
fn names_in_zip_are_decoded() {
    let sandbox = Sandbox::new();
    let unicode = |of: &[u8]| {
        [&b"up\x07\0\x01"[..], &crc32fast::hash(of).to_le_bytes(), "я".as_bytes()].concat()
    };
    let cases = [
        (zip(b"caf\x82", 0, b""), "café"),
        (zip("café".as_bytes(), 1 << 11, b""), "café"),
        (zip("café".as_bytes(), 0, b""), "café"),
        (zip(b"\xef", 0, &unicode(b"\xef")), "я"),
        (zip(b"renamed", 0, &unicode(b"\xef")), "renamed"),
    ];
    for (archive, name) in cases {
        sandbox.write("a.zip", archive);
        sandbox.build(&format!("a.zip --include {name}"));
        assert_eq!(sandbox.names(), [format!("a.zip/{name}")]);
    }
}

#[test]
fn the_longest_gitignore_takes_no_memory_to_speak_of() {
    let sandbox = Sandbox::new();
    let list = String::from_iter((0..12_000).map(|number| format!("**/d{number}*/?[ab]*.o\n")));
    sandbox.write("repo/.gitignore", list + ".gitignore\n");
    sandbox.write("repo/d11999x/za.o", "ignored");
    sandbox.write("repo/d11999x/zc.o", "kept");
    let output =
        sandbox.shell("ulimit -d 20000; sbtree build repo -o index --gitignore -M 1M --threads 1");
    assert!(output.status.success(), "{output:?}");
    assert_eq!(sandbox.texts(), ["kept"]);
}
