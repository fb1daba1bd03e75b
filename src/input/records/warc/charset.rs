//! A page in UTF-8, by the charset that it declares: in a byte-order mark, else in its `Content-Type`,
//! else in its markup. No byte fails it, since a crawl has pages that are not what they declare.

use crate::input::containers::decode::{decode_lossily, take_mark};
use crate::input::containers::encoding::Encoding;
use crate::input::peek::{HEAD_BYTES, Peeked, Stream};
use std::io::{self, BufRead, Read};

/// How far into the markup a declaration is looked for.
const MARKUP_BYTES: usize = 8 << 10;

pub fn as_declared<'p>(mut page: Peeked<Stream<'p>>, content_type: &[u8]) -> Peeked<Stream<'p>> {
    let content_type = String::from_utf8_lossy(content_type).to_ascii_lowercase();
    let media = content_type.split(';').next().unwrap_or_default().trim();
    let is_markup = media.is_empty() || media.ends_with("html") || media.ends_with("xml");
    // Servers add a charset to images too.
    if !(is_markup
        || media.starts_with("text/")
        || media.ends_with("json")
        || media.ends_with("script"))
    {
        return page;
    }
    if let Some(marked) = take_mark(&mut page) {
        return decode_lossily(page, marked);
    }
    let declared = named_by("charset", &content_type)
        .or_else(|| is_markup.then(|| in_markup(page.look_at(MARKUP_BYTES))).flatten());
    match declared.filter(|&encoding| encoding != Encoding::UTF_8) {
        None => page,
        Some(encoding) if is_wide(encoding) && !page.look_at(MARKUP_BYTES).contains(&0) => page,
        Some(encoding @ Encoding::Whatwg(own)) if own.is_ascii_compatible() => {
            Peeked::new(Box::new(Doubted { page, declared: Some(encoding) }))
        }
        Some(encoding) => decode_lossily(page, encoding),
    }
}

fn is_wide(encoding: Encoding) -> bool {
    encoding != Encoding::UTF_8 && encoding.name().starts_with("UTF-")
}

/// The encoding in `key=value`, whose value may have quotes.
fn named_by(key: &str, text: &str) -> Option<Encoding> {
    let value = text.split(key).skip(1).find_map(|rest| rest.trim_start().strip_prefix('='))?;
    let value = value.trim_start_matches(['"', '\'', ' ']);
    Encoding::named(value.split(['"', '\'', ';', ',', '/', '?', ' ', '\t', '\r', '\n']).next()?)
}

/// That of the first `<meta>` with one, outside comments, or else that of `<?xml ?>`.
fn in_markup(head: &[u8]) -> Option<Encoding> {
    let head = String::from_utf8_lossy(&head[..head.len().min(MARKUP_BYTES)]).to_ascii_lowercase();
    let mut parts = head.split("<!--");
    let uncommented =
        parts.next().into_iter().chain(parts.filter_map(|part| Some(part.split_once("-->")?.1)));
    let tags = uncommented.flat_map(|part| part.split("<meta").skip(1));
    let in_meta = tags
        .filter_map(|rest| Some(rest.split_once('>')?.0))
        .filter_map(|tag| if tag.contains("content-type") { Some(tag) } else { from_charset(tag) })
        .find_map(|tag| named_by("charset", tag));
    let in_prolog =
        || named_by("encoding", head.trim_start().strip_prefix("<?xml")?.split_once('>')?.0);
    // What could be read as ASCII is not UTF-16.
    in_meta.or_else(in_prolog).filter(|&encoding| !is_wide(encoding))
}

/// A tag from its attribute `charset` on. In the value of another attribute, that word declares nothing.
fn from_charset(tag: &str) -> Option<&str> {
    let mut rest = tag;
    while let Some((name, value)) = rest.split_once('=') {
        if name.trim_end().rsplit([' ', '\t', '\r', '\n', '/']).next() == Some("charset") {
            return Some(rest);
        }
        let value = value.trim_start();
        (_, rest) = match value.strip_prefix(['"', '\'']) {
            Some(quoted) => quoted.split_once(&value[..1])?,
            None => value.split_once(char::is_whitespace)?,
        };
    }
    None
}

/// A page that declares a code page. Many such are UTF-8, which shows where their ASCII ends.
struct Doubted<'p> {
    page: Peeked<Stream<'p>>,
    /// `None` once that is settled.
    declared: Option<Encoding>,
}

impl Read for Doubted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(declared) = self.declared {
            let ascii = encoding_rs::Encoding::ascii_valid_up_to(self.page.fill_buf()?);
            if ascii > 0 {
                return (&mut self.page).take(ascii as u64).read(buffer);
            }
            self.declared = None;
            let sample = self.page.look_at(HEAD_BYTES);
            let is_utf8 = std::str::from_utf8(&sample[..sample.len().min(HEAD_BYTES)])
                .err()
                .is_none_or(|fault| fault.error_len().is_none() && fault.valid_up_to() > 0);
            if !is_utf8 {
                let page = std::mem::replace(&mut self.page, Peeked::new(Box::new(io::empty())));
                self.page = decode_lossily(page, declared);
            }
        }
        self.page.read(buffer)
    }
}
