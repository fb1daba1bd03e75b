//! Each reader against records that were written out in every way its format allows, and that
//! arrive in pieces of any size.

use super::file::Opener;
use super::records::{Label, RecordSink};
use super::walk::{Entry, Walk};
use super::*;
use crate::error::{ErrorKind, Result};
use fastrand::Rng;
use std::io::{Read, Write};

type Records = Vec<(String, Vec<u8>)>;

#[derive(Default)]
struct Collected(Records, Vec<u8>);

impl RecordSink for Collected {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.1.extend_from_slice(bytes);
        Ok(())
    }

    fn end_record(&mut self, label: Label) -> Result<()> {
        let name = if let Label::Name(name) = label {
            String::from_utf8_lossy(name).into()
        } else {
            String::new()
        };
        self.0.push((name, std::mem::take(&mut self.1)));
        Ok(())
    }
}

/// Gives its bytes a few at a time.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = self.1.usize(1..20).min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}

fn read(name: &str, bytes: &[u8], options: &InputOptions) -> Result<(Records, Option<String>)> {
    let (opener, mut sink) =
        (Opener { options, fallback: Format::Text, memory: 1 << 20 }, Collected::default());
    let notice = opener
        .open(name.as_ref(), Box::new(Trickle(bytes, Rng::with_seed(1))), false)
        .read(&mut sink)?;
    Ok((sink.0, notice))
}

fn pack(which: usize, bytes: &[u8]) -> Vec<u8> {
    match which {
        0 => {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        1 => zstd::encode_all(bytes, 1).unwrap(),
        _ => liblzma::encode_all(bytes, 0).unwrap(),
    }
}

/// The lines with any line end, blank lines, encoding and compression.
fn disguise(lines: &[String], random: &mut Rng) -> Vec<u8> {
    let end = ["\n", "\r\n"][random.usize(..2)];
    let mut text: String =
        lines.iter().map(|line| end.repeat(random.usize(..8) / 7) + line + end).collect();
    text.truncate(text.len() - end.len() * random.usize(..2));
    let marked = format!("\u{feff}{text}");
    let bytes: Vec<u8> = match random.u8(..4) {
        0 => text.into_bytes(),
        1 => marked.into_bytes(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    };
    let (first, second) = bytes.split_at(random.usize(..=bytes.len()));
    match random.usize(..5) {
        which @ 0..3 => [pack(which, first), pack(which, second)].concat(),
        _ => bytes,
    }
}

fn string(random: &mut Rng, lens: std::ops::Range<usize>, alphabet: &str) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..random.usize(lens)).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn check(format: Format, write: impl Fn(&mut Rng) -> (String, String, Vec<String>)) {
    let mut random = Rng::with_seed(format as u64);
    for _ in 0..300 {
        let (mut expected, mut lines) = (Records::new(), Vec::new());
        for _ in 0..random.usize(1..6) {
            let (name, text, written) = write(&mut random);
            expected.push((name, text.into_bytes()));
            lines.extend(written);
        }
        let options =
            InputOptions::new().format(if format == Format::Lines { format } else { Format::Auto });
        assert_eq!(
            read("-", &disguise(&lines, &mut random), &options).unwrap(),
            (expected, None),
            "{lines:?}"
        );
    }
}

fn wrapped(text: &str, width: usize) -> Vec<String> {
    text.as_bytes().chunks(width).map(|line| String::from_utf8(line.to_vec()).unwrap()).collect()
}

#[test]
fn lines_in_any_disguise() {
    check(Format::Lines, |random| {
        let text = string(random, 0..30, "ab \t\ré😀") + "z";
        (String::new(), text.clone(), vec![text])
    });
}

#[test]
fn fasta_in_any_disguise() {
    check(Format::Fasta, |random| {
        let (name, text) = (string(random, 1..30, "ab|é"), string(random, 1..200, "ACGTacgtN"));
        let header = format!(">{name}{}", ["", " the rest", "\tx"][random.usize(..3)]);
        (name, text.clone(), [vec![header], wrapped(&text, random.usize(1..90))].concat())
    });
}

#[test]
fn fastq_in_any_disguise() {
    check(Format::Fastq, |random| {
        let (name, text, width) = (
            string(random, 1..30, "ab@/"),
            string(random, 1..200, "ACGTacgtN"),
            random.usize(1..400),
        );
        let scores = string(random, text.len()..text.len() + 1, "@+>I!");
        let lines = [
            vec![format!("@{name} 1:N")],
            wrapped(&text, width),
            vec!["+".into()],
            wrapped(&scores, width),
        ];
        (name, text, lines.concat())
    });
}

#[test]
fn jsonl_in_any_disguise() {
    check(Format::Jsonl, |random| {
        let (name, text) =
            (string(random, 1..9, "ab\"é"), string(random, 0..60, "a \"\\/\n\r\t\0\u{8}\u{c}é€😀"));
        let noise = serde_json::json!({"text": [1.5e30, -0, null, {"id": true}], "": "}"});
        let record =
            serde_json::json!({"a": noise, "id": name, "text": text, "texts": "no", "z": []})
                .to_string();
        let escape = |unit: u16| {
            if unit < 128 { char::from(unit as u8).to_string() } else { format!("\\u{unit:04X}") }
        };
        (
            name,
            text,
            vec![if random.bool() { record } else { record.encode_utf16().map(escape).collect() }],
        )
    });
}

#[test]
fn jsonl_takes_what_python_writes_and_nested_fields() {
    let options = InputOptions::new().field("a.b").id_field("n");
    let (records, _) = read(
        "x.jsonl",
        br#"{"s": NaN, "a": {"b": "x\ud83d\ud83d\ude00\udc00y"}, "n": -12}"#,
        &options,
    )
    .unwrap();
    assert_eq!(records, [("-12".to_owned(), "x\u{fffd}😀\u{fffd}y".into())]);
}

#[test]
fn faults_name_their_line() {
    let (deep, long_name) =
        (format!("{{\"a\":{}", "[".repeat(5000)), format!(">{}", "x".repeat(70_000)));
    let cases = [
        ("x.FA", "\nACGT\n", 2, "start with '>'"),
        ("x.fa", ">a\r\nAC\r\nGT>b\r\nAC", 3, "'>' cannot"),
        ("x.fa", &long_name, 1, "64 KiB"),
        ("x.fq", "@a\nAC\n+\nII\n@b\nAC\n+\nI\n", 8, "'b'"),
        ("x.fq", "@a\nAC\n+\nIII\n@b\n", 4, "'a'"),
        ("x.fq", "@a\nAC\n@b\nAC\n+\nII\n", 3, "'+' line"),
        ("x.jsonl", "{\"text\":\"a\"}\n\n{\"body\":\"b\"}\n", 3, "no field 'text'"),
        ("x.jsonl", "{\"text\":null}", 1, "not a string"),
        ("x.jsonl", "{\"text\":\"a\",\"text\":\"b\"}", 1, "twice"),
        ("-", "{\"text\":\"a\"}\n{\"text\":\"b\n\"}", 2, "closing quote"),
        ("x.jsonl", "{\"text\":\"a\"} {}", 1, "end of the line"),
        ("x.jsonl", "{\"text\":\"\\x\"}", 1, "escape"),
        ("x.jsonl", &deep, 1, "limit of 1024"),
    ];
    for (name, text, line, words) in cases {
        let message = read(name, text.as_bytes(), &InputOptions::new()).unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("{name}, line {line}: ")) && message.contains(words),
            "{message}"
        );
    }
}

#[test]
fn an_archive_cut_anywhere_is_an_error() {
    for (which, name) in ["x.gz", "x.zst", "x.xz"].into_iter().enumerate() {
        let packed = pack(which, &b"some text\n".repeat(50));
        for len in 1..packed.len() {
            let error = read(name, &packed[..len], &InputOptions::new()).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::BadInput { line: Some(_), .. }), "{error}");
        }
    }
    let member = |bytes: &[u8]| {
        let mut encoder =
            flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0").write(Vec::new(), Default::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    assert!(
        read("x.gz", &[member(b"a"), member(b"b"), member(b"")].concat(), &InputOptions::new())
            .is_ok()
    );
    assert!(
        read("x.gz", &member(b"a"), &InputOptions::new())
            .unwrap_err()
            .to_string()
            .contains("end marker")
    );
}

#[test]
fn text_that_only_starts_like_a_record_stays_as_it_is() {
    let texts: [&[u8]; 8] = [
        b"> see you on Monday\n\nAnna\n",
        b"> quoted\r\nreply\r\n",
        b">>> import this\nBeautiful\n",
        b"@decorator\ndef f():\n+1\n",
        b"@echo off\ncat\n",
        b"{\n  \"text\": \"pretty\"\n}\n",
        b"{\"level\": \"info\"}\n",
        b"\xff\xfe\0\0binary",
    ];
    for text in texts {
        assert_eq!(
            read("file", text, &InputOptions::new()).unwrap().0,
            [(String::new(), text.to_vec())]
        );
    }
    let packed = pack(0, b"\xef\xbb\xbf>a\nACGT\n");
    assert_eq!(
        read("x.fa.gz", &packed, &InputOptions::new().format(Format::Raw)).unwrap(),
        (vec![(String::new(), packed)], None)
    );
}

#[test]
fn code_pages_are_decoded_or_noticed() {
    let (records, notice) = read("menu", b"tea\ncaf\xe9\n", &InputOptions::new()).unwrap();
    assert_eq!(records[0].1, b"tea\ncaf\xe9\n");
    assert!(notice.unwrap().starts_with("menu is not valid UTF-8 (line 2)"));
    let with = |label, bytes| read("menu", bytes, &InputOptions::new().encoding(label).unwrap());
    assert_eq!(with("Latin-1", b"caf\xe9").unwrap(), (vec![(String::new(), "café".into())], None));
    assert_eq!(
        with("shift_jis", b"\x92\x83\n\x92").unwrap_err().to_string(),
        "menu, line 2: it is not valid Shift_JIS"
    );
}

#[test]
fn a_listing_larger_than_memory_comes_whole_and_sorted() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(3));
    let names: std::collections::BTreeSet<_> =
        (0..200).map(|_| folder.path().join(string(&mut random, 1..200, "ab"))).collect();
    names.iter().for_each(|path| std::fs::write(path, "").unwrap());
    let mut seen = Vec::new();
    let mut visit = |entry: Entry| {
        seen.extend(if let Entry::File { path, .. } = entry {
            Some(path.to_owned())
        } else {
            None
        });
        Ok(())
    };
    Walk { excluded: &[], memory: 1500 }.run(folder.path(), &mut visit).unwrap();
    assert!(seen.iter().eq(&names));
}
