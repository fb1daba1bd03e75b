//! Files that the `tokenizers` crate does not read as Python does. The expected tokens are those of Python's
//! `tokenizers`: 1.0.0 for format 2.0, and both that and 0.23.3 for patterns.

use crate::common::*;
use sbtree::{Index, IndexBuilder};
use serde_json::{Value, json};

/// The tokens of `text` with a bar between them, or the error of the build.
fn tokens(tokenizer: &Value, text: &str) -> Result<String, String> {
    let sandbox = Sandbox::new();
    IndexBuilder::new(sandbox.path("index"))
        .tokenizer(sandbox.write("tokenizer.json", format!("\u{feff}{tokenizer:#}")))
        .options(options(32 << 20, 512))
        .documents([("", text)])
        .build()
        .map_err(|error| error.to_string())?;
    let index = Index::open(sandbox.path("index")).unwrap();
    let ids = index.extract_ids(&index.document(0).unwrap(), ..).unwrap();
    assert_eq!(index.tokenize(text).unwrap(), ids);
    Ok(Vec::from_iter(ids.iter().map(|&id| index.token(id).unwrap())).join("|"))
}

/// A model that knows only the `expected` tokens, and never cuts a word.
fn words(expected: &str) -> Value {
    let vocab = Value::from_iter(["?"].into_iter().chain(expected.split('|')).zip(0..));
    json!({"type": "WordLevel", "unk_token": "?", "vocab": vocab})
}

fn split(regex: impl Into<Value>) -> Value {
    let pattern = json!({"Regex": regex.into()});
    json!({"type": "Split", "pattern": pattern, "behavior": "Isolated", "invert": false})
}

#[test]
fn patterns_are_read_as_oniguruma_reads_them() {
    for (pattern, expected) in [
        (r"\p{N}{1,3}+", "a|20190|b"),
        (r"(?:ab){2}+", "a|abababab|ab"),
        (r"a{1,2}{2}", "aaaa|a"),
        (r"a++a", "aaa"),
        (r" +$", "a| |\nb c| "),
        (r"^.", "a|b\n|c|d\n"),
        (r"\n^", "a|\n|b\n"),
        (r"\w+", "a²|\u{200d}|b"),
        (r"[\w]+", "a|²\u{200d}|b"),
        (r"a\b", "a²|a|\u{200d}"),
        (r"\<a\>", "a |<a>| a"),
        (r"\p{^L}+", "a|1 |b"),
        (r"\R", "a|\r\n|\u{2028}|b"),
        (r"[$^]{,2}(?#signs)a", "$|^$a|b"),
        (r"(?i:'s)|\s+(?!\S)", "a|'S| | b"),
    ] {
        let (text, model) = (expected.replace('|', ""), words(expected));
        let tagged = split(json!({"pattern": pattern, "syntax": "oniguruma"}));
        for tokenizer in [
            json!({"pre_tokenizer": split(pattern), "model": model}),
            json!({"version": "2.0", "pre_tokenizer": tagged, "model": model}),
        ] {
            assert_eq!(tokens(&tokenizer, &text).as_deref(), Ok(expected), "{pattern}");
        }
    }
    let replace = json!({"type": "Replace", "pattern": {"Regex": " +$"}, "content": ""});
    let normalizer = json!({"type": "Sequence", "normalizers": [replace]});
    let tokenizer = json!({"normalizer": normalizer, "model": words("a\nb")});
    assert_eq!(tokens(&tokenizer, "a \nb ").unwrap(), "a\nb");
}

#[test]
fn a_pattern_that_python_reads_in_two_ways_is_refused() {
    for pattern in [r"a\Z", "[[:alpha:]]", "(?m:.)", r"\pL", "a{2}?", "a(?i)b|c", r"\p{Word}"] {
        let tokenizer = json!({"pre_tokenizer": split(pattern), "model": words("a")});
        let error = tokens(&tokenizer, "a").unwrap_err();
        assert!(error.contains("tokenizer.json") && error.contains(pattern), "{error}");
    }
}

#[test]
fn a_slow_pattern_is_matched_or_is_an_error() {
    // Each start in the run costs a step back for each letter after it.
    let expected = format!("{} |a|b", "a".repeat(1600));
    let tokenizer = json!({"pre_tokenizer": split("a+(?=b)"), "model": words(&expected)});
    assert!(tokens(&tokenizer, &expected.replace('|', "")) == Ok(expected));

    // Each repeat leaves hundreds of ways back, which overflow the matcher's stack.
    let pattern = format!("(?:a{})+(?=b)", "(?:|(?=c))".repeat(300));
    let replace = json!({"type": "Replace", "pattern": {"Regex": pattern}, "content": ""});
    for (part, step) in [("pre_tokenizer", split(&pattern[..])), ("normalizer", replace)] {
        let error = tokens(&json!({part: step, "model": words("a")}), &"a".repeat(8000));
        assert!(error.unwrap_err().contains("takes too many steps"));
    }
}

#[test]
fn a_run_of_blanks_is_cut_by_how_it_ends() {
    let vocab = json!({"a": 0, " ": 1, "\n": 2, "\n ": 3});
    let model = json!({"type": "BPE", "vocab": vocab, "merges": [["\n", " "]]});
    let tokenizer = json!({"pre_tokenizer": split(r"\s*\n|\s+"), "model": model});
    let text = format!("{}\n{}\n", "a".repeat(7000), " ".repeat(3000));
    let expected = format!("{}\n |{}\n", "a|".repeat(7000), " |".repeat(2999));
    assert!(tokens(&tokenizer, &text) == Ok(expected));

    let sandbox = Sandbox::new();
    sandbox.write("tokenizer.json", tokenizer.to_string());
    sandbox.write("short", &text);
    sandbox.write("long", format!("a\n{}\n", " ".repeat(40_000)));
    let build = "-q build --tokenizer tokenizer.json -M 32M -B 512 --force -o index";
    assert_eq!(sandbox.notices(&format!("{build} short")), "");
    let said = sandbox.notices(&format!("{build} long"));
    assert!(said.contains("long has a run of blanks"), "{said}");
    let said = sandbox.notices("-q count index -f long --pattern-format raw");
    assert!(said.contains("a pattern has a run of blanks"), "{said}");
}

#[test]
fn format_2_is_read() {
    let metaspace = |prepend: &str, blanks: &str| {
        json!({
            "type": "Metaspace", "replacement": "▁", "prepend": prepend, "whitespace_match": blanks,
        })
    };
    let at_marks =
        json!({"type": "Split", "pattern": {"String": "▁"}, "behavior": "MergedWithNext"});
    let digits = split(json!({"pattern": r"\p{N}{1,3}+", "syntax": "fancy_regex"}));
    let added = json!([{
        "id": 1, "content": "<s>", "control": false, "special": true, "normalized": false,
        "single_word": false, "lstrip": false, "rstrip": false,
    }]);
    let file = |marking: &Value, splitting: &Value, model: Value| {
        json!({
            "version": "2.0", "added_tokens": added, "piece_normalizer": marking,
            "pre_tokenizer": splitting, "model": model, "role_to_token": {"bos_token": "<s>"},
            "post_processor": {"type": "TemplateProcessing", "single": [{"ids": [1]}, {"seq": "A"}]},
        })
    };
    let (none, prefix) = (Value::Null, json!({"type": "PrefixSpace"}));
    for (marking, splitting, expected) in [
        (&none, &digits, "a  b\tc|<s>|201|9"),
        (&prefix, &none, " a  b\tc|<s>| 2019"),
        (&metaspace("always", "only_space"), &at_marks, "▁a|▁|▁b\tc|<s>|▁2019"),
        (&metaspace("first", "only_space"), &none, "▁a▁▁b\tc|<s>|2019"),
        (&metaspace("never", "only_space"), &none, "a▁▁b\tc|<s>|2019"),
        (&metaspace("always", "any_unicode"), &at_marks, "▁a|▁b|▁c|<s>|▁2019"),
    ] {
        let tokenizer = file(marking, splitting, words(expected));
        assert_eq!(tokens(&tokenizer, "a  b\tc<s>2019").as_deref(), Ok(expected));
    }
    let mut stripped = file(&metaspace("first", "only_space"), &none, words("▁a|<s>|b"));
    stripped["normalizer"] = json!({"type": "Strip", "strip_left": true, "strip_right": true});
    assert_eq!(tokens(&stripped, "\na<s>b").unwrap(), "▁a|<s>|b");
    let unsplit = file(&metaspace("always", "any_unicode"), &none, words("a"));
    assert!(tokens(&unsplit, "a").unwrap_err().contains("piece_normalizer"));

    let unlimited = json!({
        "type": "WordPiece", "unk_token": "?", "continuing_subword_prefix": "#",
        "max_input_chars_per_word": null, "vocab": {"?": 0, "<s>": 1, "a": 2, "#a": 3},
    });
    let spelt = tokens(&file(&none, &none, unlimited), &"a".repeat(102));
    assert_eq!(spelt, Ok(format!("a{}", "|#a".repeat(101))));

    let vocab = json!({"Ġ": 0, "<s>": 1, "Ã": 2, "©": 3, "Ã©": 4});
    let bytes = json!({"type": "BPE", "byte_level": true, "vocab": vocab, "merges": [["Ã", "©"]]});
    let sandbox = Sandbox::new();
    sandbox.write("tokenizer.json", file(&prefix, &none, bytes).to_string());
    sandbox.write("text", "é é");
    sandbox.ok("build text -o index --tokenizer tokenizer.json");
    sandbox.ok("build text -o index --tokenizer tokenizer.json --skip-if-built");
    sandbox.ok("add index text --tokenizer tokenizer.json");
    assert_eq!(sandbox.ok("extract index --number 1 --ids"), "0 4 0 4\n");
    assert_eq!(sandbox.ok("extract index --number 1"), " é é");
}

/// `tests/data/v2/tokens` is an index of "2019", whose pattern was stored without a translation. It must never be
/// made again.
#[test]
fn an_index_goes_on_tokenising_as_it_was_built() {
    let sandbox = Sandbox::new();
    let copy = format!("cp -R '{}/tests/data/v2/tokens/'* .", env!("CARGO_MANIFEST_DIR"));
    assert!(sandbox.shell(&copy).status.success());
    sandbox.write("year", "2019");
    sandbox.ok("add index year");
    let added = sandbox.run("add index year --tokenizer tokenizer.json", b"");
    assert!(String::from_utf8_lossy(&added.stderr).contains("another dialect"));
    sandbox.ok("merge index -o merged");
    sandbox.ok("compact merged");
    sandbox.ok("add merged year");
    assert_eq!(sandbox.ok("count merged 2019"), "4\t2019\t4 2 3\t20 1 9\n");

    sandbox.ok("build year -o new --tokenizer tokenizer.json -B 512");
    let added = sandbox.run("add new year --tokenizer tokenizer.json", b"");
    assert!(!String::from_utf8_lossy(&added.stderr).contains("dialect"));
    assert_eq!(sandbox.ok("count new 2019"), "2\t2019\t6\t2019\n");
    sandbox.fails("merge index new -o both", 1, &["tokenizer"]);
}
