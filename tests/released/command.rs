//! The released command line, as `flags.txt` and `session.txt` list it.

use crate::common::Sandbox;
use serde_json::Value;
use std::collections::BTreeSet;

fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Each key as `path:type`, where a path leads through objects and arrays alike.
fn collect_keys(path: &str, value: &Value, keys: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(fields) => {
            let inner = |name| format!("{path}.{name}");
            return fields.iter().for_each(|(name, field)| collect_keys(&inner(name), field, keys));
        }
        Value::Array(items) => return items.iter().for_each(|item| collect_keys(path, item, keys)),
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "string",
    };
    keys.insert(format!("{path}:{kind}"));
}

#[test]
fn every_flag_parses() {
    let sandbox = Sandbox::new();
    // Arguments are parsed in order, so help comes only if all before it are known.
    for line in entries(include_str!("flags.txt")) {
        assert!(sandbox.ok(&format!("{line} --help")).contains("Usage:"), "{line}");
    }
    for line in ["-h", "-V", "--version", "help", "help count"] {
        sandbox.ok(line);
    }
}

#[test]
fn every_command_runs_and_keeps_its_keys() {
    let sandbox = Sandbox::new();
    sandbox.write("fruit", "banana");
    sandbox.write("scarf", "bandana");
    sandbox.write("words", "ana\nban\n");
    sandbox.write("reference.fa", ">r\nCCGATTACACC\n");
    sandbox.write("query.fa", ">q\nTGATTACAT\n");

    let mut keys = BTreeSet::new();
    let mut last = "";
    for line in entries(include_str!("session.txt")) {
        if line.starts_with(' ') {
            line.split_whitespace()
                .for_each(|key| assert!(keys.contains(key), "{last}: no {key} in {keys:?}"));
            continue;
        }
        last = line;
        keys.clear();
        let printed = sandbox.ok(line);
        for row in printed.lines().filter(|_| line.contains("--json")) {
            collect_keys("", &serde_json::from_str(row).unwrap(), &mut keys);
        }
        if line.contains("--stats") {
            collect_keys("stats", &sandbox.json("stats.json"), &mut keys);
        }
    }
}
