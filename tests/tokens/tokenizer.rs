//! Building from text. The oracle is the `tokenizers` crate on each whole document.

use crate::common::*;
use fastrand::Rng;
use sbtree::{Index, IndexBuilder};
use serde_json::{Value, json};

const PIECES: [&str; 12] = ["a", "b", "=", "é", "▁", "ab", "==", "====", "▁a", "▁ab", "abab", "▁▁"];

/// A tokenizer as Llama's is, one as T5's and one as BERT's. Each would cut a model's input short.
fn tokenizers() -> [Value; 3] {
    let numbered = |pieces: Vec<String>| Value::from_iter(pieces.into_iter().zip(0..));
    let pieces = || ["<unk>"].into_iter().chain(PIECES).map(String::from);
    let bytes = (0..=255).map(|byte| format!("<0x{byte:02X}>"));
    let merges = ["a b", "= =", "== ==", "▁ ab", "▁ a", "ab ab", "▁ ▁"];
    let replace = |from, to| json!({"type": "Replace", "pattern": {"String": from}, "content": to});
    let strip = json!({"type": "Strip", "content": " ", "start": 1, "stop": 0});
    let metaspace = json!({"type": "Metaspace", "replacement": "▁", "prepend_scheme": "always"});
    let scored = Vec::from_iter(
        pieces().zip(0..).map(|(piece, rank)| json!([piece, -4.0 + f64::from(rank).sqrt() / 9.0])),
    );
    let mut all = [
        json!({
            "normalizer": {"type": "Sequence", "normalizers": [{"type": "Prepend", "prepend": "▁"}, replace(" ", "▁")]},
            "decoder": {"type": "Sequence", "decoders": [replace("▁", " "), {"type": "ByteFallback"}, {"type": "Fuse"}, strip]},
            "model": {"type": "BPE", "byte_fallback": true, "vocab": numbered(pieces().chain(bytes).collect()), "merges": merges},
        }),
        json!({"pre_tokenizer": metaspace, "decoder": metaspace, "model": {"type": "Unigram", "unk_id": 0, "vocab": scored}}),
        json!({
            "normalizer": replace("\u{1}", ""),
            "pre_tokenizer": {"type": "BertPreTokenizer"},
            "model": {"type": "WordPiece", "unk_token": "<unk>", "continuing_subword_prefix": "##", "max_input_chars_per_word": 100,
                "vocab": numbered(pieces().chain(PIECES.map(|piece| format!("##{piece}"))).collect())},
        }),
    ];
    for own in &mut all {
        own["truncation"] =
            json!({"max_length": 4, "strategy": "LongestFirst", "stride": 0, "direction": "Right"});
    }
    all
}

fn text(random: &mut Rng, len: usize) -> String {
    let mut text = String::new();
    while text.len() < len {
        let piece = ["a", "b", " ", " ", "ab", "é", "=", "😀"][random.usize(..8)];
        text += &piece.repeat(if random.u16(..600) == 0 { random.usize(..1500) } else { 1 });
    }
    text
}

#[test]
fn long_documents_get_the_ids_of_the_whole() {
    for (seed, json) in (0..).zip(tokenizers()) {
        let mut random = Rng::with_seed(seed);
        let sandbox = Sandbox::new();
        let path = sandbox.write("tokenizer.json", json.to_string());
        let mut whole = tokenizers::Tokenizer::from_file(&path).unwrap();
        whole.with_truncation(None).unwrap();
        let mut documents =
            Vec::from_iter([0, 1, 30, 8192, 70_000].map(|len| text(&mut random, len)));
        documents.push(format!("ab a{}b", "=".repeat(20_001)));
        documents.push(format!("a{}b ab", "\u{1}".repeat(9000)));
        let builder = IndexBuilder::new(sandbox.path("index"))
            .tokenizer(path)
            .options(options(32 << 20, 512).threads(1 + seed as usize));
        builder.documents(documents.iter().map(|text| ("", text))).build().unwrap();
        let index = Index::open(sandbox.path("index")).unwrap();
        for (document, text) in index.documents().map(Result::unwrap).zip(&documents) {
            let ids = whole.encode_fast(&text[..], false).unwrap().get_ids().to_vec();
            assert!(
                index.extract_ids(&document, ..).unwrap() == ids
                    && index.tokenize(text).unwrap() == ids
            );
            assert!(
                index.extract(&document, ..).unwrap()
                    == whole.decode(&ids, false).unwrap().as_bytes()
            );
        }
    }
}

#[test]
fn the_tokenizer_stays_with_its_index() {
    let sandbox = Sandbox::new();
    let [own, other, _] = tokenizers().map(|json| json.to_string());
    sandbox.write("model/tokenizer.json", own);
    sandbox.write("other.json", other);
    sandbox.write("a", "b ab é😀 ab");
    sandbox.write("b", b"ab \xff");
    sandbox.ok("build a -o first --tokenizer model");
    sandbox.ok("build a -o first --tokenizer model --skip-if-built");
    sandbox.fails("build a -o first --tokenizer other.json --skip-if-built", 1, &["other options"]);
    sandbox.ok("build a -o second --tokenizer other.json");
    sandbox.fails("merge first second -o both", 1, &["tokenizer"]);
    sandbox.fails("add first b --tokenizer other.json", 2, &["another tokenizer"]);
    sandbox.fails("build a -o third --tokenizer a", 1, &["no tokenizer.json"]);
    sandbox.fails(
        "build a -o third --tokenizer model -M 1MiB",
        2,
        &["tokenizer.json", "is enough"],
    );

    sandbox.ok("merge first -o index");
    assert!(sandbox.shell("rm -r first model").status.success());
    assert!(String::from_utf8_lossy(&sandbox.run("add index b", b"").stderr).contains("U+FFFD"));
    sandbox.ok("compact index");
    sandbox.ok("verify index");
    assert_eq!(sandbox.ok("count index ab"), "3\tab\t10\t▁ab\n");
    assert_eq!(sandbox.ok("count index --ids 10"), "3\t10\n");
    let row = &sandbox.rows("locate index ab --context 1 --json")[0];
    assert_eq!(
        [&row["offset"], &row["before"], &row["match"], &row["after"]],
        [&json!(2), &json!("b"), &json!(" ab"), &json!(" ")]
    );
    assert_eq!(sandbox.ok("extract index a"), "b ab é😀 ab");
    assert_eq!(sandbox.ok("extract index a 1 2 --ids"), "2 10\n");
    assert_eq!(
        sandbox.rows("duplicates index -l 1 -o -")[1]["ids"].as_array().map(Vec::len),
        Some(3)
    );
    assert_eq!(sandbox.ok("score index a").lines().count(), 10);
    sandbox.write("ids", "1 269\n");
    sandbox.fails("add index ids --format ids", 1, &["ids", "269 is outside the vocabulary"]);
}
