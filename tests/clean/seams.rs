//! That the text which stays reads back as it was, in every encoding and whatever meets at a cut.

use crate::common::*;
use crate::oracle::*;
use encoding_rs::Encoding;
use fastrand::Rng;
use sbtree::{Cleaner, Event, Format, InputOptions, Mode, OnError, PatternReader, Snap};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const REPEAT: &str = "0123456789";

/// What a file becomes, with `@` for the [`REPEAT`], and all that the command says with `-q`.
fn cleaned(name: &str, bytes: &[u8], flags: &str) -> (Vec<u8>, String) {
    let sandbox = Sandbox::new();
    sandbox.write(name, Vec::from_iter(bytes.split(|&byte| byte == b'@')).join(REPEAT.as_bytes()));
    sandbox.write("t.txt", REPEAT);
    let flags = format!("{flags} --against t.txt --against-format text --against-encoding utf-8");
    let said = said(&sandbox, &format!("-q clean {name} -o out -l 10 {flags}"));
    (sandbox.read(&format!("out/{name}")), said)
}

#[track_caller]
fn check(name: &str, bytes: &[u8], flags: &str, expected: &[u8]) {
    let (copy, said) = cleaned(name, bytes, flags);
    assert_eq!(
        (copy.escape_ascii().to_string(), &*said),
        (expected.escape_ascii().to_string(), "")
    );
}

#[test]
fn a_cut_joins_nothing_that_reads_as_one() {
    check("a", b"x\nab\r@\ncd\r@\r\n", "--format lines", b"x\nab\r\r\ncd\r\r\n");
    check("a.jsonl", br#"{"text":"\ud83d@\uDE00"}"#, "", br#"{"text":"\ud83d\ufffd"}"#);
    check("a.jsonl", br#"{"text":"\ud83d@\ud83d\ude00"}"#, "", br#"{"text":"\ud83d\ud83d\ude00"}"#);
    check("a", "@\u{feff}a".as_bytes(), "", "\u{feff}\u{feff}a".as_bytes());
}

#[test]
fn a_copy_that_would_be_misread_gets_an_alarm() {
    let (copy, said) = cleaned("a", b"@>name\nACGT\n", "");
    assert!(copy == b">name\nACGT\n" && said.contains("out/a holds the right text"), "{said}");
    let (copy, said) = cleaned("a.tsv", b"text\tn\n\"@\" is \"x\t1\n@\"y\"\t2\n", "--field text");
    assert_eq!(copy, b"text\tn\n\"\" is \"x\t1\n\"y\"\t2\n");
    assert!(said.is_empty(), "its first row still shows that it has no quoting: {said}");
}

/// Every code that decodes, among these beginnings and any one or two bytes more.
fn codes(encoding: &'static Encoding, beginnings: &[&[u8]]) -> Vec<Vec<u8>> {
    let decodes = |code: &Vec<u8>| {
        encoding.decode_without_bom_handling_and_without_replacement(code).is_some()
    };
    let mut codes = Vec::new();
    for (beginning, first) in beginnings.iter().flat_map(|own| (0x80..=0xff).map(move |b| (own, b)))
    {
        let short = [beginning, &[first][..]].concat();
        match decodes(&short) {
            true => codes.push(short),
            false => codes
                .extend((0x30..=0xff).map(|last| [&short, &[last][..]].concat()).filter(decodes)),
        }
    }
    codes
}

#[test]
fn every_code_of_a_code_page_stays_as_it_was() {
    let pages: [(&str, &[&[u8]]); 6] = [
        ("big5", &[b""]),
        ("shift_jis", &[b""]),
        ("euc-jp", &[b"", b"\x8f"]),
        ("euc-kr", &[b""]),
        ("gbk", &[b"", b"\x81\x30", b"\x95\x32"]),
        ("windows-1251", &[b""]),
    ];
    for (label, beginnings) in pages {
        let codes = codes(Encoding::for_label(label.as_bytes()).unwrap(), beginnings);
        let lines = |seam: &str| {
            let lines =
                codes.chunks(7).map(|own| [&own.concat(), seam.as_bytes(), &own[0]].concat());
            Vec::from_iter(lines).join(&b'\n')
        };
        let sandbox = Sandbox::new();
        sandbox.write("a", lines(REPEAT));
        sandbox.write("t", REPEAT);
        sandbox.ok(&format!("clean a -o out -l 10 --against t --encoding {label} -M 64K -B 512"));
        assert!(codes.len() > 100 && sandbox.read("out/a") == lines(""), "{label}");
    }
}

#[test]
fn a_cut_never_divides_a_code_of_two_characters() {
    let sandbox = Sandbox::new();
    sandbox.write("a", b"\x88\x66,same\x88\x66;same\x88\x62");
    sandbox.ok("clean a -o out -l 4 --encoding big5");
    assert_eq!(sandbox.read("out/a"), b"\x88\x66,same\x88\x66;\x88\x62");
}

#[test]
fn a_cut_leaves_no_two_shifts_in_a_row_and_takes_no_needed_one() {
    let flags = "--encoding iso-2022-jp";
    check("a", b"\x1b$B$\"\x1b(B@\x1b$B$$\x1b(B", flags, b"\x1b$B$\"\x1b$B$$\x1b(B");
    check("a", b"\x1b$B$\"\x1b(B@x", flags, b"\x1b$B$\"\x1b(Bx");
}

/// The texts of the records that are not empty.
fn read(sandbox: &Sandbox, name: &str, input: &InputOptions) -> Vec<String> {
    let mut texts = Vec::new();
    let reader = PatternReader::open(sandbox.path(name)).unwrap().input(input.clone());
    let outcome = reader.for_each(|record| {
        texts.push(String::from_utf8(record.bytes.to_vec()).unwrap());
        Ok(())
    });
    outcome.map(|()| texts).unwrap()
}

/// A file whose records are made of pieces that mean something to its format.
fn tricky_file(random: &mut Rng, format: Format, letters: &[&[u8]]) -> Vec<u8> {
    let (head, [open, close], signs): (_, _, &[&str]) = match format {
        Format::Jsonl => {
            ("", ["{\"text\":\"", "\"}"], &[r"\ud83d", r"\ude00", r"\\", "u0041", r"\n"])
        }
        Format::Csv if random.bool() => {
            ("n,text\n", ["1,\"", "\""], &["\"\"", "\r", "\n", ",", " "])
        }
        Format::Csv => ("n,text\n", ["1,x", ""], &["\"", " ", ";"]),
        Format::Tsv => ("text\tn\n", ["x", "\t1"], &[" ", ","]),
        _ => ("", ["", ""], &["\r", "\r", " ", "\n"]),
    };
    let pieces = Vec::from_iter(signs.iter().map(|sign| sign.as_bytes()).chain(letters.to_vec()));
    let mut file = head.as_bytes().to_vec();
    for _ in 0..random.usize(1..12) {
        file.extend(open.bytes());
        (0..random.usize(..14)).for_each(|_| file.extend(pieces[random.usize(..pieces.len())]));
        file.extend(close.bytes().chain(["\n", "\r\n"][random.usize(..2)].bytes()));
    }
    file.truncate(file.len() - usize::from(!file.ends_with(b"\r\n") && random.bool()));
    file
}

#[test]
fn what_is_left_of_tricky_files_reads_back() {
    let encodings: [(&str, &[&[u8]]); 5] = [
        ("utf-8", &[b"a", "é".as_bytes(), "\u{feff}".as_bytes()]),
        ("shift_jis", &[b"a", b"\x95\x5c", b"\xf0\x40", b"\xed\x40", b"\xfa\x5c"]),
        ("big5", &[b"a", b"\x9d\xf7", b"\xa4\x5c"]),
        ("euc-jp", &[b"a", b"\x8f\xb0\xa1", b"\x8e\xb1"]),
        ("iso-2022-jp", &[b"a", b"\x1b$B$\"$,\x1b(Bb", b"\x1b(I1\x1b$@$\"\x1b(Bc"]),
    ];
    let formats = [Format::Lines, Format::Jsonl, Format::Csv, Format::Tsv, Format::Text];
    let (mut random, mut checked) = (Rng::with_seed(6), 0);
    let rounds = 200;
    for round in 0..rounds {
        let (sandbox, format) = (Sandbox::new(), formats[round % 5]);
        let (label, letters) = encodings[round / 5 % 5];
        // An empty record is a broken pattern.
        let input = InputOptions::new().on_error(OnError::Skip);
        let input = input.format(format).encoding(label).unwrap();
        let file = tricky_file(&mut random, format, letters);
        let path = sandbox.write("a", &file);
        let texts = read(&sandbox, "a", &input);
        if texts.is_empty() {
            continue;
        }
        let (len, min_remaining) = (random.usize(2..7), random.usize(..2));
        let has_alarm = Arc::new(AtomicBool::new(false));
        let shared = has_alarm.clone();
        let machine = options(64 << 10, 512).on_event(move |event| {
            shared.fetch_or(matches!(event, Event::Alarm(_)), Relaxed);
        });
        let cleaner = Cleaner::new(sandbox.path("out"), len as u64).path(path).options(machine);
        cleaner.input(input.clone()).min_remaining(min_remaining as u64).run().unwrap();

        let left = texts.iter().zip(repeated(&texts, len)).filter_map(|(text, ranges)| {
            edited(text, &snapped(text, &ranges, Snap::Bytes), Mode::Cut, 1)
        });
        let (before, after) = (file.escape_ascii(), sandbox.read("out/a"));
        let story = format!("{format}, {label}, {len}: {before} to {}", after.escape_ascii());
        assert_eq!(read(&sandbox, "out/a", &input), Vec::from_iter(left), "{story}");
        assert!(!has_alarm.load(Relaxed), "{story}");
        checked += 1;
    }
    assert!(checked > rounds * 3 / 4);
}
