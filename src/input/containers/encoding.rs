//! Encodings, by the names that people and other tools give them.

use encoding_rs::Encoding as Whatwg;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Whatwg(&'static Whatwg),
    Utf32 { is_big_endian: bool },
}

/// Spellings of Python, iconv and Windows without their punctuation, and the label of each.
const ALIASES: [(&[&str], &str); 16] = [
    (&["utf8sig", "utf8bom", "cp65001"], "utf-8"),
    (&["utf16", "utf16le", "ucs2", "ucs2le", "cp1200"], "utf-16le"),
    (&["utf16be", "ucs2be", "cp1201"], "utf-16be"),
    (&["cp932", "windows932", "shiftjis", "windows31j", "mskanji"], "shift_jis"),
    (&["cp936", "ms936", "windows936", "euccn"], "gbk"),
    (&["cp949", "ms949", "windows949", "uhc", "euckr"], "euc-kr"),
    (&["cp950", "ms950", "windows950", "big5hkscs"], "big5"),
    (&["cp874", "windows874", "tis620"], "windows-874"),
    (&["eucjp", "ujis"], "euc-jp"),
    (&["iso2022jp"], "iso-2022-jp"),
    (&["koi8r"], "koi8-r"),
    (&["koi8u"], "koi8-u"),
    (&["macroman"], "macintosh"),
    (&["maccyrillic"], "x-mac-cyrillic"),
    (&["latin9", "iso885915"], "iso-8859-15"),
    (&["iso885916"], "iso-8859-16"),
];

impl Encoding {
    pub const UTF_8: Encoding = Encoding::Whatwg(encoding_rs::UTF_8);

    pub fn named(name: &str) -> Option<Encoding> {
        let bare = name.trim().replace(['-', '_', ' '], "").to_ascii_lowercase();
        if let Some(order) = bare.strip_prefix("utf32").or(bare.strip_prefix("ucs4")) {
            return ["", "le", "be"]
                .contains(&order)
                .then_some(Encoding::Utf32 { is_big_endian: order == "be" });
        }
        let alias = ALIASES.iter().find(|(names, _)| names.contains(&bare.as_str()));
        let code_page = bare.replace("windows", "cp").replace("win", "cp");
        [name, &name.replace('_', "-"), &bare, &code_page]
            .into_iter()
            .chain(alias.map(|&(_, label)| label))
            .find_map(|label| Whatwg::for_label_no_replacement(label.as_bytes()))
            .map(Encoding::Whatwg)
    }

    /// The one that a byte-order mark names, and the mark's length.
    pub fn marked(head: &[u8]) -> Option<(Encoding, usize)> {
        match head {
            [0xff, 0xfe, 0, 0, ..] => Some((Encoding::Utf32 { is_big_endian: false }, 4)),
            [0, 0, 0xfe, 0xff, ..] => Some((Encoding::Utf32 { is_big_endian: true }, 4)),
            _ => Whatwg::for_bom(head).map(|(encoding, len)| (Encoding::Whatwg(encoding), len)),
        }
    }

    /// Itself, unless it is a form of Unicode with a byte-order mark.
    pub fn code_page(self) -> Option<&'static Whatwg> {
        use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
        match self {
            Encoding::Whatwg(own) if ![UTF_8, UTF_16LE, UTF_16BE].contains(&own) => Some(own),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Whatwg(encoding) => encoding.name(),
            Encoding::Utf32 { is_big_endian: false } => "UTF-32LE",
            Encoding::Utf32 { is_big_endian: true } => "UTF-32BE",
        }
    }
}
