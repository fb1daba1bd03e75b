//! Each reader against records that were written out in every way its format allows, and that
//! arrive in pieces of any size.

use super::filter::Filter;
use super::walk::{Entry, Walk};
use super::*;
use crate::block::Context;
use crate::error::{ErrorKind, Result};
use crate::options::{Event, Options};
use crate::parallel::lock;
use fastrand::Rng;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

type Records = Vec<(String, Vec<u8>)>;

/// Documents, without the names that only repeat their file's.
struct Collected<'c> {
    file: &'c str,
    records: Records,
    text: Vec<u8>,
}

impl DocumentSink for Collected<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.text.extend_from_slice(bytes);
        Ok(())
    }

    fn end_document(&mut self, description: Description) -> Result<()> {
        let name = String::from_utf8_lossy(description.name);
        let is_own = name != self.file && !name.starts_with(&format!("{}:", self.file));
        self.records.push((
            if is_own { name.into() } else { String::new() },
            std::mem::take(&mut self.text),
        ));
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

/// The records, and the first notice that does not just say how the file was read.
fn read(name: &str, bytes: &[u8], options: &InputOptions) -> Result<(Records, Option<String>)> {
    let notices = Arc::new(Mutex::new(Vec::new()));
    let heard = notices.clone();
    let machine = Options::new().memory(32 << 20).threads(3).on_event(move |event| match event {
        Event::Notice(notice) if !notice.starts_with("read ") => {
            lock(&heard).push(notice.to_owned())
        }
        _ => {}
    });
    let context = Context::new(&machine, &std::env::temp_dir())?;
    let corpus = Corpus {
        sources: vec![Source::Reader(name.into(), Box::new(Trickle(bytes, Rng::with_seed(1))))],
        options: options.clone(),
        keeps_case: true,
        memory: context.memory(),
        ..Corpus::default()
    };
    let mut sink = Collected { file: name, records: Vec::new(), text: Vec::new() };
    corpus.read(&context, &mut sink)?;
    Ok((sink.records, lock(&notices).first().cloned()))
}

fn texts(name: &str, bytes: &[u8], options: &InputOptions) -> Vec<String> {
    let records = read(name, bytes, options).unwrap().0;
    records.into_iter().map(|(_, text)| String::from_utf8(text).unwrap()).collect()
}

const ENDINGS: [&str; 5] = ["gz", "zst", "xz", "bz2", "lz4"];

fn pack(which: usize, bytes: &[u8]) -> Vec<u8> {
    match which {
        0 => {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        1 => zstd::encode_all(bytes, 1).unwrap(),
        2 => liblzma::encode_all(bytes, 0).unwrap(),
        3 => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::new(1));
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        _ => {
            let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
    }
}

/// The lines with any line end, blank lines, encoding and compression.
fn disguise(lines: &[String], random: &mut Rng) -> Vec<u8> {
    let has_return = lines.iter().any(|line| line.contains('\r'));
    let end = ["\n", "\r\n", "\r"][random.usize(..3 - usize::from(has_return))];
    let mut text: String =
        lines.iter().map(|line| end.repeat(random.usize(..8) / 7) + line + end).collect();
    text.truncate(text.len() - end.len() * usize::from(!has_return && random.bool()));
    let marked = format!("\u{feff}{text}");
    let bytes: Vec<u8> = match random.u8(..6) {
        0 => text.into_bytes(),
        1 => marked.into_bytes(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        4 => marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        _ => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    };
    let (first, second) = bytes.split_at(random.usize(..=bytes.len()));
    match random.usize(..7) {
        which @ 0..5 => [pack(which, first), pack(which, second)].concat(),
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
        ("x.jsonl", "{\"text\":7}", 1, "not a string"),
        ("x", "{\"a\":{\"b\":\"\"},\"c\":[\"\",\"\"],\"d\":1}", 1, "string fields are: a.b, c[] ("),
        ("x.json", "[{\"text\":\"a\"},\n{\"text\":\"b\"}\n{", 3, "',' or ']'"),
        ("x.json", "[{\"id\":\"a\",\"te", 1, "closing quote"),
        ("x.warc", "WARC/1.0\r\nContent-Length: 2\r\n\r\nabc\r\n\r\n", 4, "Content-Length says"),
        ("x.warc", "WARC/1.0\r\nContent-Length: 9\r\n\r\nabc", 4, "cut short"),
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
    for (which, ending) in ENDINGS.into_iter().enumerate() {
        let member = pack(which, &b"some text\n".repeat(50));
        let packed = member.repeat(2);
        for len in (0..packed.len()).filter(|&len| len != member.len()) {
            let error =
                read(&format!("x.{ending}"), &packed[..len], &InputOptions::new()).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::BadInput { .. }), "{error}");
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
    assert_eq!(texts("x.gz", &member(b"a"), &skipping()), ["a"]);
    assert_eq!(
        texts("x.gz", &[member(b"a"), member(b""), pack(0, b"b")].concat(), &InputOptions::new()),
        ["ab"]
    );
}

#[test]
fn text_that_only_starts_like_a_record_stays_as_it_is() {
    let texts: [&[u8]; 10] = [
        b"> Shopping\n\nmilk\neggs\nbutter\nbread\napples\n",
        b">r1\nT0123012301\n",
        b"> see you on Monday\n\nAnna\n",
        b"> quoted\r\nreply\r\n",
        b">>> import this\nBeautiful\n",
        b"@decorator\ndef f():\n+1\n",
        b"@echo off\ncat\n",
        b"{\n  \"name\": \"pretty\"\n}\n",
        b"[2024-01-01] {\"level\": \"info\"}\n",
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
        seen.extend(if let Entry::File { origin, .. } = entry {
            Some(origin.path.to_owned())
        } else {
            None
        });
        Ok(())
    };
    let filter = &Filter::new(&InputOptions::new()).unwrap();
    Walk { excluded: &[], memory: 1500, filter, obeys_gitignore: false, knows_datasets: true }
        .run(folder.path(), &mut visit)
        .unwrap();
    assert!(seen.iter().eq(&names));
}

fn skipping() -> InputOptions {
    InputOptions::new().on_error(OnError::Skip)
}

#[test]
fn bzip2_blocks_come_back_in_order_and_damage_is_seen() {
    let text =
        string(&mut Rng::with_seed(2), 900_000..900_001, "abcdefgh \n") + &"z".repeat(3 << 20);
    let mut packed = [pack(3, text.as_bytes()), pack(3, b""), pack(3, b"end")].concat();
    assert!(texts("x.bz2", &packed, &InputOptions::new()) == [text + "end"]);
    packed[200_000] ^= 4;
    assert!(
        read("x.bz2", &packed, &InputOptions::new()).unwrap_err().to_string().contains("damaged")
    );
}

#[test]
fn what_lies_between_and_after_members() {
    let options = InputOptions::new();
    for magic in 0x50..=0x5f {
        let skippable = [magic, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, b'x', b'y'];
        assert_eq!(
            texts(
                "x",
                &[&skippable[..], &pack(1, b"a"), &skippable, &pack(4, b"b")].concat(),
                &options
            ),
            ["ab"]
        );
    }
    let padded = [pack(0, b"a"), vec![0; 700], pack(0, b"b"), vec![0; 3]].concat();
    assert_eq!(
        read("x.gz", &padded, &options).unwrap(),
        (vec![(String::new(), b"ab".into())], None)
    );
    let (records, notice) =
        read("x.gz", &[&pack(0, b"a")[..], b"signed"].concat(), &options).unwrap();
    assert!(records[0].1 == b"a" && notice.unwrap().contains("6 bytes after"));
    assert!(
        read("x.gz", &[&pack(0, b"a")[..], b"junk", &pack(0, b"b")].concat(), &options).is_err()
    );
    assert!(
        read("x.gz", &[&pack(0, b"a")[..], b"\x1e", &pack(0, b"b")[1..]].concat(), &options)
            .is_err()
    );
    assert_eq!(texts("x.gz", &pack(0, &pack(1, b"a")), &options), ["a"]);
    let deep = (0..4).fold(b"a".to_vec(), |bytes, _| pack(0, &bytes));
    assert!(read("x.gz", &deep, &options).unwrap_err().to_string().contains("limit of 3"));
}

#[test]
fn json_arrays_chats_and_nulls() {
    let options = InputOptions::new();
    assert_eq!(
        texts("-", b"[\n{\"text\": \"a\\n\"},\n {\"text\": null}]\n[{\"text\":\"b\"}]", &options),
        ["a\n", "", "b"]
    );
    assert_eq!(texts("-", b"{\n\"text\": \"a\"\n}\n{\n\"text\": \"b\"}", &options), ["a", "b"]);
    assert_eq!(texts("x.json", br#"["a", "b\""]"#, &options), ["a", "b\""]);
    let late = format!("{{\"other\": \"{}\", \"text\": \"a\"}}", "x".repeat(90_000));
    assert_eq!(texts("-", late.as_bytes(), &options), ["a"]);
    let chats = br#"{"m": [{"c": "a"}, {"c": null}, {"r": 1}, {"c": ""}, {"c": "b"}]}
        {"m": []}
        {"m": null}"#;
    assert_eq!(texts("-", chats, &options.field("m[].c")), ["a\n\nb", "", ""]);
}

#[test]
fn tables_in_any_dialect() {
    let mut random = Rng::with_seed(4);
    for _ in 0..300 {
        let separator = b",;\t|"[random.usize(..4)];
        let end = [csv::Terminator::CRLF, csv::Terminator::Any(b'\n'), csv::Terminator::Any(b'\r')]
            [random.usize(..3)];
        let quotes = [csv::QuoteStyle::Necessary, csv::QuoteStyle::Always][random.usize(..2)];
        let mut writer = csv::WriterBuilder::new();
        let mut writer = writer
            .delimiter(separator)
            .terminator(end)
            .quote_style(quotes)
            .flexible(true)
            .from_writer(Vec::new());
        for _ in 0..random.usize(..3) {
            writer.write_record(["Export of text, 2024"]).unwrap();
        }
        writer.write_record(["note", ["Text", "TEXT", " text"][random.usize(..3)], "ID"]).unwrap();
        let mut expected = Records::new();
        for number in 0..random.usize(..8) {
            let [note, text] = [(); 2].map(|()| string(&mut random, 0..20, "aé ,;|\t\"\r\n"));
            writer.write_record([&note, &text, &number.to_string()]).unwrap();
            expected.push((number.to_string(), text.into()));
        }
        let table = writer.into_inner().unwrap();
        let found = read("x.csv", &table, &InputOptions::new().field("text"));
        assert_eq!(found.unwrap().0, expected, "{}", table.escape_ascii());
    }
}

#[test]
fn a_quote_in_a_table_is_text_or_an_error() {
    let options = InputOptions::new().field("text");
    assert_eq!(
        texts("x.tsv", b"n\ttext\n1\t\"Hi\" she said\n2\t\"so\n", &options),
        ["\"Hi\" she said", "\"so"]
    );
    assert_eq!(
        texts("x.csv", b"text\n\"a,b\"\n\"\"\n\n5\" disk", &options),
        ["a,b", "", "5\" disk"]
    );
    assert_eq!(texts("x.csv", b"text\na\nb | text | c\n", &options), ["a", "b | text | c"]);
    assert_eq!(texts("x.csv", b"text,\na,1\ntext,2\n  \n", &options), ["a", "text"]);
    assert_eq!(texts("x.csv", b"Report, 2024\nn,text\n1,a\n", &options), ["a"]);
    assert_eq!(texts("x.tsv", b"Of \"x\"\nn\ttext\n1\t\"a\"\"\"\n", &options), ["a\""]);
    let cases = [
        ("n,text\n1,\"Hi\" she said\n", "line 2: a quoted cell"),
        ("n,text\n1,a\n2,\"cut", "line 3: the file ends inside"),
        ("n,text\n1,a,b\n2,c\n3,d\n", "line 2: the row has 3 cells"),
        ("n,type,body\n1,image,a\n2,text,b\n3,image,c\n", "its columns are: n, type, body"),
    ];
    for (table, words) in cases {
        let message = read("x.csv", table.as_bytes(), &options).unwrap_err().to_string();
        assert!(message.starts_with("x.csv") && message.contains(words), "{message}");
    }
}

#[test]
fn pages_lose_what_http_did_to_them() {
    let record = |kind: &str, block: &[u8]| {
        let headers = format!(
            "WARC/1.1\r\nWARC-Type: {kind}\r\nwarc-target-uri: <{kind}>\r\nContent-Length: {}\r\n\r\n",
            block.len()
        );
        pack(0, &[headers.as_bytes(), block, b"\r\n\r\n"].concat())
    };
    let body = pack(0, b"page");
    let headers =
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n\r\n";
    let rest = format!("\r\n{:x};x=y\r\n", body.len() - 3);
    let sent = [&headers[..], b"3\r\n", &body[..3], rest.as_bytes(), &body[3..], b"\r\n0\r\n\r\n"]
        .concat();
    let crawl = [
        record("warcinfo", b"software"),
        record("request", b"GET /"),
        record("response", &sent),
        record("response", &[&headers[..], b"undone already"].concat()),
        record("conversion", b"WARC/1.0\r\n"),
    ];
    let expected =
        [("response", "page"), ("response", "undone already"), ("conversion", "WARC/1.0\r\n")];
    let expected = expected.map(|(name, text)| (name.to_owned(), text.into()));
    assert_eq!(read("-", &crawl.concat(), &InputOptions::new()).unwrap().0, expected);
}

#[test]
fn nothing_of_a_skipped_record_is_left() {
    let long = "x".repeat(300_000);
    let jsonl = format!(
        "{{\"text\":\"AC\"}}\n{{\"text\":\"{long}\n{{\"b\":1}}\n{{\"text\":\"GT\"}}\n{{\"text\":\"c"
    );
    // However the input is cut, some piece starts with a '>'.
    let broken_line = format!(">a\nAC\n>b\n\x01{}\nTT\n>c\nGT\n", ">".repeat(200_000));
    let cases = [
        ("x.fa", broken_line.as_str()),
        ("x.jsonl", jsonl.as_str()),
        ("x.json", r#"[{"text":"AC"}, {"text":"x","text":"y"}, 7, {"text":"GT"}, {"text":"c"#),
        ("x", "junk\n{\"text\":\"AC\"}\n{\"text\":\"GT\"}\n"),
        ("x.fa", "junk\n>a\nAC\n>b\nTT\nT\x01T\nTT\n>c\nGT\n"),
        ("x.fq", "@a\nAC\n+\nII\n@b\nTTT\n+\nI\n@c\nGT\n+\n@I\n@d\nTT\n"),
        ("x.csv", "n,text\n1,AC\n2,x,y\n3,\"x\"y\n4,GT\n"),
    ];
    for (name, text) in cases {
        let options = if name == "x.csv" { skipping().field("text") } else { skipping() };
        assert_eq!(texts(name, text.as_bytes(), &options), ["AC", "GT"], "{name}");
    }
    assert!(texts("x", long.as_bytes(), &skipping()) == [long]);
}

#[test]
fn position_numbers_are_no_bases() {
    let numbered = b";comment\n>a\n        1 acgtacgtac gtacgtacgt 20\n       21 acg\n";
    assert_eq!(texts("x.contigs", numbered, &InputOptions::new()), ["acgtacgtacgtacgtacgtacg"]);
}

#[test]
fn encodings_go_by_their_usual_names() {
    let cases: [(&str, &[u8], &str); 7] = [
        ("utf16", b"\xe9\0", "é"),
        ("UTF_16_BE", b"\0\xe9", "é"),
        ("utf-32", b"\xe9\0\0\0", "é"),
        ("cp932", b"\x92\x83", "茶"),
        ("Windows1251", b"\xff", "я"),
        ("mac_roman", b"\x8e", "é"),
        ("utf-8-sig", b"\xef\xbb\xbf\xc3\xa9", "é"),
    ];
    for (name, bytes, text) in cases {
        assert_eq!(
            texts("x", bytes, &InputOptions::new().encoding(name).unwrap()),
            [text],
            "{name}"
        );
    }
}
