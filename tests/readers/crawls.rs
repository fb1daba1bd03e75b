//! WARC files.

use crate::common::{Sandbox, random_text};
use std::io::Write;

fn record(headers: &str, block: &[u8]) -> Vec<u8> {
    let len = block.len();
    let head = format!("WARC/1.1\r\nWARC-Type: response\r\n{headers}Content-Length: {len}\r\n\r\n");
    [head.as_bytes(), block, b"\r\n\r\n"].concat()
}

fn response(status_and_headers: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status_and_headers}\r\n\r\n").as_bytes(), body].concat()
}

fn page(text: &str) -> Vec<u8> {
    record("", &response("200 OK", text.as_bytes()))
}

#[test]
fn a_page_that_says_it_is_cut_gives_its_start() {
    let sandbox = Sandbox::new();
    let text = String::from_utf8(random_text(1, 4000, b"abcdefgh ")).unwrap();
    let (first, second) = text.as_bytes().split_at(3000);
    // All before the flush can be unpacked from the bytes before it.
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    for encoder in [&mut gzip as &mut dyn Write, &mut zlib, &mut zstd] {
        encoder.write_all(first).and_then(|()| encoder.flush()).unwrap();
        encoder.write_all(second).unwrap();
    }
    let bodies = [("gzip", gzip.finish()), ("deflate", zlib.finish()), ("zstd", zstd.finish())];
    for (coding, body) in bodies {
        let body = body.unwrap();
        let cut = &body[..body.len() - 100];
        let sent =
            |status, body| response(&format!("{status}\r\nContent-Encoding: {coding}"), body);
        let chunked = [format!("{:x}\r\n", body.len()).as_bytes(), cut].concat();
        let truncated = "WARC-Truncated: length\r\n";
        let crawl = [
            record(truncated, &sent("200 OK", cut)),
            record(truncated, &sent("200 OK\r\nTransfer-Encoding: chunked", &chunked)),
            record("", &sent("206 Partial Content\r\nContent-Range: bytes 0-1/9", cut)),
            page("last"),
        ];
        sandbox.write("a.warc", crawl.concat());
        assert_eq!(sandbox.build("a.warc -q"), "");
        let texts = sandbox.texts();
        assert!(
            texts[..3].iter().all(|own| own.len() >= 3000 && text.starts_with(own)),
            "{coding}"
        );
        assert_eq!(texts[3..], ["last"]);

        // A cut that nothing declares is damage, and so is one in the file itself.
        for damaged in [&record("", &sent("200 OK", cut))[..], &crawl[0][..crawl[0].len() - 50]] {
            sandbox.write("a.warc", damaged);
            sandbox.fails("build a.warc -o other", 1, &["a.warc", "cut short"]);
        }
    }
}

#[test]
fn a_page_is_decoded_as_it_declares() {
    let sandbox = Sandbox::new();
    let (word, legacy) = ("Привет", &b"\xcf\xf0\xe8\xe2\xe5\xf2"[..]);
    let late = "<p>".repeat(30_000);
    let cases = [
        ("text/html; charset=windows-1251", "", legacy, word),
        ("text/plain;Charset=\"CP1251\"", &late, legacy, word),
        ("text/html", "<META charset='windows-1251'>", legacy, word),
        (
            "text/html",
            "<meta http-equiv=Content-Type content=\"text/html; charset=cp1251\">",
            legacy,
            word,
        ),
        ("text/html", "<!-- <meta charset=koi8-r> --><meta charset=cp1251>", legacy, word),
        ("text/html", "<meta content='text/html' charset=cp1251>", legacy, word),
        ("text/html", "<meta content='a charset=koi8-r'><meta charset=cp1251>", legacy, word),
        ("text/html; charset=cp1251", "<meta charset=koi8-r>", legacy, word),
        ("application/xml", "<?xml version='1.0' encoding='windows-1251'?>", legacy, word),
        ("text/html; charset=iso-8859-1", "a server's default ", word.as_bytes(), word),
        ("text/html; charset=cp1251", "", b"\xff\xfe\x1f\x04i\0", "Пi"),
        ("text/html; charset=shift_jis", "", b"\x92\x83\xff\x92\x83", "茶\u{fffd}茶"),
        ("text/html; charset=klingon", "", word.as_bytes(), word),
    ];
    let crawl = cases.map(|(media, start, bytes, _)| {
        let body = [start.as_bytes(), bytes].concat();
        record("", &response(&format!("200 OK\r\nContent-Type: {media}"), &body))
    });
    sandbox.write("a.warc", crawl.concat());
    assert!(!sandbox.build("a.warc").contains("UTF-8"));
    assert_eq!(sandbox.texts(), cases.map(|(_, start, _, text)| format!("{start}{text}")));

    sandbox.write("a.warc", &crawl[0]);
    sandbox.build("a.warc --encoding latin1");
    assert_eq!(sandbox.texts(), ["Ïðèâåò"]);
    sandbox.write("a.warc", record("", &response("200 OK", legacy)));
    assert!(sandbox.build("a.warc").contains("a.warc is not valid UTF-8"));
}

#[test]
fn frames_are_unpacked_with_the_dictionary_before_them() {
    let sandbox = Sandbox::new();
    let texts = Vec::from_iter((0..40).map(|number| format!("page {}", number * number)));
    let records = Vec::from_iter(texts.iter().map(|text| page(text)));
    let dictionary = include_bytes!("../data/warc.zstd-dictionary");
    let mut packer = zstd::bulk::Compressor::with_dictionary(3, dictionary).unwrap();
    let frames = Vec::from_iter(records.iter().flat_map(|record| packer.compress(record).unwrap()));
    for stored in [dictionary.to_vec(), zstd::encode_all(&dictionary[..], 1).unwrap()] {
        let len = (stored.len() as u32).to_le_bytes();
        let file = [&b"\x5d\x2a\x4d\x18"[..], &len, &stored, &frames].concat();
        sandbox.write("a.warc.zst", file.repeat(2));
        sandbox.build("a.warc.zst -M 1M");
        assert_eq!(sandbox.texts(), [&texts[..], &texts].concat());
        for len in [20, file.len() - 3] {
            sandbox.write("a.warc.zst", &file[..len]);
            sandbox.fails("build a.warc.zst -o other", 1, &["a.warc.zst", "cut short"]);
        }
    }
    sandbox.write("a.warc.zst", frames);
    sandbox.fails("build a.warc.zst -o other", 1, &["a dictionary that it does not hold"]);
}

#[test]
fn junk_after_a_skipped_record_is_counted_too() {
    let sandbox = Sandbox::new();
    let broken = record("", &response("200 OK\r\nContent-Encoding: gzip", b"\x1f\x8b\x08\0"));
    sandbox.write("a.warc", [page("a"), broken, b"junk\r\nmore\r\n".to_vec(), page("b")].concat());
    let said = sandbox.build("a.warc --on-error skip");
    assert!(
        said.contains("must start with 'WARC/'") && said.contains("skipped 2 broken"),
        "{said}"
    );
    assert_eq!(sandbox.texts(), ["a", "b"]);
}
