//! From a `tokenizer.json` as Python reads it to one that the `tokenizers` crate reads with the same ids.
//!
//! An index stores the translation, and never translates what it has stored. So it goes on tokenising as it was
//! built, and the hashes of two indexes differ if they read one file in two ways. They differ too after any change
//! to what is written here, and then `merge` refuses. A file that needs no translation keeps its bytes.
//! The vocabulary, which is nearly all of a file, is neither parsed nor copied.

mod members;
mod oniguruma;
mod version2;

use members::{Member, members};
use serde_json::{Map, Value};

const PARSED: [&str; 5] = ["version", "normalizer", "piece_normalizer", "pre_tokenizer", "decoder"];
/// The remaining parts only prepare a model's input, and a translation leaves them out.
const KEPT: [&str; 2] = ["added_tokens", "model"];

/// What is no `tokenizer.json` is left for the parser to refuse.
pub fn translate(json: &mut Vec<u8>) -> Result<(), String> {
    let Some(all) = members(json, 0) else { return Ok(()) };
    let Some(mut parts) = parse_steps(json, &all) else { return Ok(()) };
    let has_changed = translate_patterns(&mut parts)?;
    let is_version2 = parts["version"] == "2.0";
    if !has_changed && !is_version2 {
        return Ok(());
    }
    let Some(model_start) = keep_vocabulary(json, &all) else { return Ok(()) };
    if is_version2 {
        version2::downgrade(&mut parts, json, model_start)?;
    }
    // The hash must not depend on the features that a program gives `serde_json`.
    parts.sort_all_objects();
    let ending = parts.to_string();
    json.reserve_exact(ending.len());
    json.extend(&ending.as_bytes()[1..]);
    Ok(())
}

/// An object of the parts that may need a translation.
fn parse_steps(json: &[u8], all: &[Member]) -> Option<Value> {
    all.iter().find(|member| member.key == "model")?;
    let parse = |member: &Member| {
        Some((member.key.clone(), serde_json::from_slice(&json[member.value.clone()]).ok()?))
    };
    let wanted = all.iter().filter(|member| PARSED.contains(&&member.key[..]));
    wanted.map(parse).collect::<Option<Map<_, _>>>().map(Value::Object)
}

/// Leaves an open object of the [`KEPT`] parts, and returns where the model starts.
fn keep_vocabulary(json: &mut Vec<u8>, all: &[Member]) -> Option<usize> {
    json[0] = b'{';
    let (mut end, mut model_start) = (1, None);
    for member in all.iter().filter(|member| KEPT.contains(&&member.key[..])) {
        json.copy_within(member.start..member.value.end, end);
        if member.key == "model" {
            model_start = Some(end + member.value.start - member.start);
        }
        end += member.value.end - member.start;
        json[end] = b',';
        end += 1;
    }
    json.truncate(end);
    model_start
}

/// Returns whether any has changed.
fn translate_patterns(part: &mut Value) -> Result<bool, String> {
    if let Some(regex) = part.get_mut("Regex") {
        let translated = match (regex.as_str().or(regex["pattern"].as_str()), &regex["syntax"]) {
            (Some(pattern), syntax) if syntax == "fancy_regex" => pattern.to_owned(),
            (Some(pattern), syntax) if syntax == "oniguruma" || regex.is_string() => {
                oniguruma::translate(pattern)?
            }
            _ => return Err(format!("the pattern {regex} is in no syntax that sbtree knows")),
        };
        let has_changed = *regex != translated;
        *regex = translated.into();
        return Ok(has_changed);
    }
    let visit = |has_changed: bool, inner| Ok(translate_patterns(inner)? || has_changed);
    match part {
        Value::Array(items) => items.iter_mut().try_fold(false, visit),
        Value::Object(fields) => fields.values_mut().try_fold(false, visit),
        _ => Ok(false),
    }
}
