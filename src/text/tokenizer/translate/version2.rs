//! Format 2.0, which Python's `tokenizers` writes from its release 1.0 on, in the terms of format 1.0.
//!
//! It has the same steps, in other places: what marks the start of a word is a `piece_normalizer`, and the
//! spelling of bytes as characters is a flag of the model. In format 1.0 both are pre-tokenizers.

use super::members::{Member, members};
use crate::text::tokenizer::steps::FIRST_MARK;
use serde_json::{Value, json};

/// `parts` is an object of the steps. The model stays in `json`.
pub fn downgrade(parts: &mut Value, json: &mut Vec<u8>, model_start: usize) -> Result<(), String> {
    let mut take = |key| parts.as_object_mut()?.remove(key).filter(|part| !part.is_null());
    let mut splits = match take("pre_tokenizer") {
        Some(sequence) if sequence["type"] == "Sequence" => {
            sequence["pretokenizers"].as_array().cloned().unwrap_or_default()
        }
        single => Vec::from_iter(single),
    };
    splits.iter_mut().for_each(fill_defaults);
    let marking = take("piece_normalizer");
    let mut steps = match &marking {
        Some(normalizer) => as_pre_tokenizers(normalizer, splits.first())?,
        None => Vec::new(),
    };
    steps.extend(splits);
    for Member { key, value, .. } in members(json, model_start).into_iter().flatten().rev() {
        match (&key[..], &json[value.clone()]) {
            ("byte_level", b"true") => {
                let mut byte_level = json!({"type": "ByteLevel", "use_regex": false});
                fill_defaults(&mut byte_level);
                // Such a model decodes its own bytes, whatever decoder is named.
                parts["decoder"] = byte_level.clone();
                steps.push(byte_level);
            }
            ("max_input_chars_per_word", b"null") => {
                json.splice(value, u32::MAX.to_string().into_bytes());
            }
            _ => {}
        }
    }
    fill_defaults(&mut parts["decoder"]);
    parts["pre_tokenizer"] = json!({"type": "Sequence", "pretokenizers": steps});
    if let Some(normalizer) = marking.filter(|normalizer| normalizer["prepend"] == "first") {
        parts["pre_tokenizer"][FIRST_MARK] = normalizer["replacement"].clone();
    }
    parts["version"] = "1.0".into();
    Ok(())
}

fn as_pre_tokenizers(normalizer: &Value, next: Option<&Value>) -> Result<Vec<Value>, String> {
    let metaspace = |mark: &Value, scheme: &Value| {
        json!({
            "type": "Metaspace", "replacement": mark, "prepend_scheme": scheme, "split": false,
        })
    };
    let (mark, scheme) = (&normalizer["replacement"], &normalizer["prepend"]);
    let at_marks = json!({
        "type": "Split", "pattern": {"String": mark}, "behavior": "MergedWithNext", "invert": false,
    });
    match (normalizer["type"].as_str(), normalizer["whitespace_match"].as_str()) {
        (Some("PrefixSpace"), _) => Ok(vec![metaspace(&" ".into(), &"always".into())]),
        (Some("Metaspace"), Some("only_space")) => Ok(vec![metaspace(mark, scheme)]),
        // Format 1.0 drops blanks only by cutting there, which is the same if the marks are cut at anyway.
        (Some("Metaspace"), Some("any_unicode"))
            if scheme == "always" && next == Some(&at_marks) =>
        {
            Ok(vec![json!({"type": "WhitespaceSplit"}), metaspace(mark, scheme)])
        }
        _ => Err(format!(
            "sbtree cannot run its piece_normalizer, {normalizer}. It knows PrefixSpace and Metaspace, and \
             any_unicode needs the prepend 'always' and a Split at the replacement that is MergedWithNext"
        )),
    }
}

/// Adds the fields that only format 1.0 demands.
fn fill_defaults(step: &mut Value) {
    let defaults = match step["type"].as_str() {
        Some("Split") => vec![("behavior", json!("Isolated")), ("invert", json!(false))],
        Some("Digits") => vec![("individual_digits", json!(false))],
        Some("ByteLevel") => {
            vec![("add_prefix_space", json!(false)), ("trim_offsets", json!(false))]
        }
        _ => Vec::new(),
    };
    for (key, default) in defaults {
        if step[key].is_null() {
            step[key] = default;
        }
    }
    if let Some(Value::Array(inner)) = step.get_mut("decoders") {
        inner.iter_mut().for_each(fill_defaults);
    }
}
