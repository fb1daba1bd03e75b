//! The library names a setting, and the command its flag.

use crate::common::Sandbox;
use sbtree::{Cleaner, IndexBuilder, InputOptions, settings};

#[test]
fn every_setting_is_a_flag() {
    let script = Sandbox::new().ok("completions bash");
    for setting in settings::all() {
        let flag = format!("--{} ", setting.name.replace('_', "-"));
        assert!(script.contains(&flag), "{flag}");
    }
}

#[test]
fn the_library_names_settings() {
    let sandbox = Sandbox::new();
    let corpus = sandbox.write("a.jsonl", "{\"body\": \"the corpus\"}\n");
    let error = IndexBuilder::new(sandbox.path("index")).path(&corpus).build().unwrap_err();
    assert!(error.to_string().contains("(`field` names one"), "{error}");

    let tests = sandbox.write("b.jsonl", "{\"question\": \"the test\"}\n");
    let cleaner = Cleaner::new(sandbox.path("out"), 5).input(InputOptions::new().field("body"));
    let error = cleaner.path(corpus).against(tests).run().unwrap_err();
    assert!(error.to_string().contains("(`against_field` names one"), "{error}");
}

#[test]
fn the_users_own_backticks_stay() {
    let sandbox = Sandbox::new();
    sandbox.write("in/`force`", "{\"`format`\": \"a\", \"it's `io` too\": \"b\"}\n");
    sandbox.fails(
        "build in -o index --format jsonl --field `memory`",
        1,
        &["in/`force`,", "no field '`memory`'", "'`format`', 'it's `io` too' (--field names one"],
    );
    sandbox.fails("count `memory` a", 1, &["`memory`"]);

    sandbox.write("found/the `force` of it.jsonl", "{}\n");
    sandbox.fails("build found -o index", 1, &["the `force` of it.jsonl", "--exclude or"]);
}

#[test]
fn an_index_shows_its_settings_by_their_kinds() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", "{\"7\": \"a\", \"b\": 1, \"c\": 2}\n");
    sandbox.build("in --field 7 --keep-fields b,c --exclude true --gitignore --on-error fail");
    let expected = serde_json::json!({
        "field": "7", "keep_fields": ["b", "c"], "exclude": ["true"], "gitignore": true
    });
    assert_eq!(sandbox.rows("info index --json")[0]["input"], expected);
}
