//! Text from tokens that are parts of characters. Each token is a byte, so the oracle is the text itself.

use crate::common::*;
use sbtree::{Index, IndexBuilder};
use serde_json::{Value, json};
use tokenizers::pre_tokenizers::byte_level::ByteLevel;

const LINE: &str = "你好世界😀é，a你好，é😀😀b界界";

/// Indexes of `text`, with a tokenizer as Llama's is and one as GPT-2's.
fn indexes(text: &str) -> [Sandbox; 2] {
    let model = |pieces: Vec<String>| {
        let vocab = Value::from_iter(pieces.into_iter().zip(0..));
        json!({"type": "BPE", "byte_fallback": true, "vocab": vocab, "merges": []})
    };
    let byte_level = json!(ByteLevel::new(false, false, false));
    [
        json!({
            "decoder": {"type": "Sequence", "decoders": [{"type": "ByteFallback"}, {"type": "Fuse"}]},
            "model": model((0..=255).map(|byte| format!("<0x{byte:02X}>")).collect()),
        }),
        json!({
            "pre_tokenizer": byte_level,
            "decoder": byte_level,
            "model": model(ByteLevel::alphabet().into_iter().map(String::from).collect()),
        }),
    ]
    .map(|json| {
        let sandbox = Sandbox::new();
        IndexBuilder::new(sandbox.path("index"))
            .tokenizer(sandbox.write("tokenizer.json", json.to_string()))
            .options(options(32 << 20, 512))
            .documents([("text", text)])
            .build()
            .unwrap();
        sandbox
    })
}

fn floor(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap()
}

fn ceiling(text: &str, at: usize) -> usize {
    (at..).find(|&at| text.is_char_boundary(at)).unwrap()
}

#[test]
fn context_shrinks_to_whole_characters() {
    for sandbox in indexes(LINE) {
        for radius in [0, 1, 2, 3, 4, 11] {
            let shown = sandbox.rows(&format!("locate index 好 😀 a é --json --context {radius}"));
            assert_eq!(shown.len(), 8);
            for row in shown {
                let start = row["offset"].as_u64().unwrap() as usize;
                let end = ceiling(LINE, start + 1);
                let left = ceiling(LINE, start.saturating_sub(radius));
                let right = floor(LINE, end + radius);
                assert_eq!(
                    ["before", "match", "after"].map(|part| row[part].as_str().unwrap()),
                    [&LINE[left..start], &LINE[start..end], &LINE[end..right]]
                );
            }
        }
    }
}

#[test]
fn the_preview_of_a_repeat_has_whole_characters() {
    // The repeat starts with the last byte of é and ©, and ends with the first two of 你 and 佡.
    for sandbox in indexes("é好好你 ©好好佡") {
        assert_eq!(sandbox.rows("repeats index --longest --json")[0]["preview"], "é好好你");
    }
}

#[test]
fn a_range_that_cuts_a_character_loses_no_other() {
    for sandbox in indexes(LINE) {
        let index = Index::open(sandbox.path("index")).unwrap();
        let document = index.document(0).unwrap();
        for end in 0..=LINE.len() {
            for start in 0..=end {
                let text = index.extract(&document, start as u64..end as u64).unwrap();
                assert_eq!(text, String::from_utf8_lossy(&LINE.as_bytes()[start..end]).as_bytes());
            }
        }
    }
}

#[test]
fn a_long_text_is_decoded_in_pieces_without_a_trace() {
    let text = LINE.repeat(1500);
    for sandbox in indexes(&text) {
        let index = Index::open(sandbox.path("index")).unwrap();
        let document = index.document(0).unwrap();
        for start in 0..4 {
            let expected = String::from_utf8_lossy(&text.as_bytes()[start..]);
            assert!(index.extract(&document, start as u64..).unwrap() == expected.as_bytes());
        }
    }
}

#[test]
fn the_parts_of_a_query_add_up_to_its_text() {
    let notes_and_tags = regex::Regex::new("(?s)<sup>.*?</aside>|<[^>]*>").unwrap();
    for sandbox in indexes("é好好你") {
        sandbox.write("query", format!("{LINE}©好好佡{LINE}"));
        sandbox.ok("matches index query -l 2 --html page.html");
        let page = String::from_utf8(sandbox.read("page.html")).unwrap();
        assert!(page.contains("<mark>é好好你</mark>") && !page.contains('\u{fffd}'), "{page}");
        assert!(notes_and_tags.replace_all(&page, "").contains(&format!("{LINE}©好好佡{LINE}")));
    }
}
