//! The released command line, as `flags.txt` and the transcripts list it.
//!
//! In a transcript, a line that starts with `$ ` is a shell command, which must succeed. The lines
//! below it are all the rows that it prints.
//!
//! - A JSON row may have more keys than are listed. The value `"#"` stands for any number, and `"*"`
//!   for any string. Of a list that ends in `"..."`, only the start counts.
//! - Another row must be the same, except that a column of `#` or `*` stands for those too.
//! - A last row of `...` allows further rows.

use crate::common::Sandbox;
use serde_json::Value;
use std::collections::BTreeMap;

fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines().filter(|line| !line.is_empty() && !line.starts_with("# "))
}

fn value_fits(released: &Value, value: &Value) -> bool {
    match (released, value) {
        (Value::Object(released), Value::Object(fields)) => released
            .iter()
            .all(|(key, old)| fields.get(key).is_some_and(|new| value_fits(old, new))),
        (Value::Array(released), Value::Array(items)) => {
            all_fit(released, items, |last| last == "...", value_fits)
        }
        (_, Value::Number(_)) if released == "#" => true,
        (_, Value::String(_)) if released == "*" => true,
        _ => released == value,
    }
}

fn row_fits(released: &&str, row: &&str) -> bool {
    if let Ok(released @ Value::Object(_)) = serde_json::from_str(released) {
        return serde_json::from_str(row).is_ok_and(|value| value_fits(&released, &value));
    }
    let column_fits = |old: &&str, new: &&str| match *old {
        "#" => new.parse::<f64>().is_ok(),
        _ => *old == "*" || old == new,
    };
    let [old, new] = [released, row].map(|row| Vec::from_iter(row.split('\t')));
    all_fit(&old, &new, |_| false, column_fits)
}

fn all_fit<T>(
    released: &[T],
    items: &[T],
    allows_more: impl Fn(&T) -> bool,
    fits: impl Fn(&T, &T) -> bool,
) -> bool {
    let (released, has_its_length) = match released.split_last() {
        Some((last, start)) if allows_more(last) => (start, items.len() >= start.len()),
        _ => (released, items.len() == released.len()),
    };
    has_its_length && released.iter().zip(items).all(|(old, new)| fits(old, new))
}

fn replay(transcript: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("tokenizer.json", include_str!("tokenizer.json"));
    let lines = Vec::from_iter(entries(transcript));
    let mut changed = String::new();
    for step in lines.chunk_by(|_, next| !next.starts_with("$ ")) {
        let output = sandbox.shell(step[0].strip_prefix("$ ").unwrap());
        let [printed, said] =
            [&output.stdout, &output.stderr].map(|own| String::from_utf8_lossy(own));
        let rows = Vec::from_iter(printed.split_terminator('\n'));
        if !output.status.success() || !all_fit(&step[1..], &rows, |last| *last == "...", row_fits)
        {
            changed += &format!(
                "\n{}\nnow has {} and prints\n{printed}{said}",
                step.join("\n"),
                output.status
            );
        }
    }
    assert!(changed.is_empty(), "{changed}");
}

#[test]
fn a_changed_row_does_not_fit() {
    let released = r##"{"a":1,"b":"#","c":[{"d":"*"}]}"##;
    assert!(row_fits(&released, &r#"{"a":1,"b":2,"c":[{"d":"x","e":3}],"f":4}"#));
    for row in [
        r#"{"a":2,"b":2,"c":[{"d":"x"}]}"#,
        r#"{"a":1,"b":"2","c":[{"d":"x"}]}"#,
        r#"{"a":1,"b":2,"c":[{"e":"x"}]}"#,
        r#"{"a":1,"b":2,"c":[]}"#,
    ] {
        assert!(!row_fits(&released, &row), "{row}");
    }
    let fitting = ["a\t1", "b\t1", "a\tx", "a\t1\t2", "a"].map(|row| row_fits(&"a\t#", &row));
    assert_eq!(fitting, [true, false, false, false, false]);
}

#[test]
fn every_flag_parses() {
    let sandbox = Sandbox::new();
    let mut flags_of = BTreeMap::<_, Vec<_>>::new();
    let list = Vec::from_iter(entries(include_str!("flags.txt")));
    for group in list.join("\n").split(';').filter(|group| !group.is_empty()) {
        let (commands, flags) = group.split_once(':').unwrap();
        for command in commands.split(',') {
            let spellings = |flag: &str| Vec::from_iter(flag.split('|').map(str::to_owned));
            flags_of
                .entry(command.trim().to_owned())
                .or_default()
                .extend(flags.split_whitespace().map(spellings));
        }
    }
    for (command, flags) in flags_of {
        for turn in 0..flags.iter().map(Vec::len).max().unwrap() {
            let spell = |spellings: &Vec<String>| match &spellings[turn % spellings.len()] {
                whole if whole.starts_with('-') => whole.clone(),
                value => format!("{}={value}", spellings[0].split_once('=').unwrap().0),
            };
            // Arguments are parsed in order, so help comes only if all before it are known.
            let line =
                format!("{command} {} --help", Vec::from_iter(flags.iter().map(spell)).join(" "));
            assert!(sandbox.ok(&line).contains("Usage:"), "{line}");
        }
    }
}

#[test]
fn building_and_changing() {
    replay(include_str!("building.txt"));
}

#[test]
fn searching() {
    replay(include_str!("searching.txt"));
}

#[test]
fn tokens() {
    replay(include_str!("tokens.txt"));
}

#[test]
fn cleaning_and_analyses() {
    replay(include_str!("analyses.txt"));
}

#[test]
fn other_structures() {
    replay(include_str!("structures.txt"));
}
