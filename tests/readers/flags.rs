//! A flag of input acts, or says that it does not.

use crate::common::Sandbox;

#[test]
fn json_is_read_past_comments_and_fences() {
    let sandbox = Sandbox::new();
    let array = "[\n {\"text\": \"a\\n\"},\n {\"text\": \"// b\"}\n]";
    let wrappings = [
        ("// exported\r\n", ""),
        ("/* two\n * lines **/ ", " /* end */"),
        ("\u{feff}# note\n\n", "\n"),
        ("```json\n", "\n```\n"),
        ("```", "```"),
        ("", "\n// end"),
    ];
    for (before, after) in wrappings {
        sandbox.write("in/a.json", format!("{before}{array}{after}"));
        for arguments in ["in/a.json --field text", "in/a.json", "in --field text"] {
            assert_eq!(sandbox.build(&format!("{arguments} -q")), "");
            assert_eq!(sandbox.texts(), ["a\n", "// b"], "{before} {arguments}");
        }
        sandbox.fails("build in/a.json -o other --field body", 1, &["no field 'body'"]);
        sandbox.fails("clean in -o out -l 5 --field text", 2, &["is JSON"]);
    }
    sandbox.write("in/a.json", format!("{array}\n/* cut"));
    sandbox.fails("build in/a.json -o other --field text", 1, &["line 5", "inside a comment"]);

    let settings = "// settings\n{\n \"strict\": true\n}\n";
    sandbox.write("in/a.json", settings);
    sandbox.build("in/a.json");
    assert_eq!(sandbox.texts(), [settings]);
}
