//! Commands take documents' names as `locate` prints them.

mod common;

use common::*;
use sbtree::IndexBuilder;

fn sandbox_with(names: &[&[u8]]) -> Sandbox {
    let sandbox = Sandbox::new();
    let documents = names.iter().map(|name| (name, "text"));
    IndexBuilder::new(sandbox.path("index")).documents(documents).build().unwrap();
    sandbox
}

fn printed_names(sandbox: &Sandbox) -> Vec<String> {
    let rows = sandbox.ok("locate index text");
    rows.lines().map(|row| row.split('\t').nth(1).unwrap().to_owned()).collect()
}

#[test]
fn remove_takes_printed_names() {
    let names: [&[u8]; 6] =
        [b"kept", b"a\tb", b"c\r\n", b"d\\e", b"caf\xe9", "\u{1b}\u{202e}é".as_bytes()];
    let sandbox = sandbox_with(&names);
    let printed = printed_names(&sandbox);
    sandbox.fails(r"remove index a\tb no\tsuch", 1, &[r"no\tsuch"]);
    sandbox.ok(&format!("remove index {}", printed[1]));
    sandbox.ok_with("remove index -f -", printed[2..].join("\n").as_bytes());
    assert_eq!(printed_names(&sandbox), ["kept"]);
}

#[test]
fn a_name_as_it_stands_comes_first_unless_it_is_said_to_be_escaped() {
    for (flag, left) in [("", r"a\tb"), ("--escaped", r"a\\tb")] {
        let sandbox = sandbox_with(&[b"a\tb", br"a\tb"]);
        let notices = sandbox.run(&format!(r"remove index a\tb {flag}"), b"").stderr;
        assert_eq!(String::from_utf8(notices).unwrap().contains("--escaped"), flag.is_empty());
        assert_eq!(printed_names(&sandbox), [left]);
    }
}
