//! What an expression sees of a line's end.
//!
//! No match has a line feed. To an expression with `$`, a CR that is the last byte of a line belongs to its end too,
//! so the search sees a line feed in its place. One that asks for that CR, as `\r$` and `\s$` do, still sees it.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

/// An expression of which no match passes a line's end.
pub struct WithinLines {
    pub hir: Hir,
    /// Whether its text must go through [`hide_final_crs`].
    pub hides_crs: bool,
}

impl WithinLines {
    /// `None` if a match would need a line feed.
    pub fn new(hir: Hir) -> Option<WithinLines> {
        let looks = hir.properties().look_set();
        let has_line_end = looks.contains(Look::End) || looks.contains(Look::EndLF);
        let hides_crs = has_line_end && !can_end_with_named_cr(&hir, Before::Anything);
        let before_line_feed = Hir::look(Look::EndLF);
        // No assertion looks two bytes ahead, so `$` takes a CR that is left. But it must not make a match of that alone.
        let line_end = if hides_crs {
            before_line_feed
        } else if can_be_empty(&hir) && !can_end_with_named_cr(&hir, Before::Nothing) {
            Hir::alternation(vec![before_line_feed, Hir::look(Look::EndCRLF)])
        } else {
            let sub = Hir::literal(*b"\r").into();
            let cr = Hir::repetition(Repetition { min: 0, max: Some(1), greedy: false, sub });
            Hir::concat(vec![cr, before_line_feed])
        };
        Some(WithinLines { hir: without_line_feeds(hir, &line_end)?, hides_crs })
    }
}

/// Makes a line feed of each CR that ends a line. The last byte does so if `ends_a_line`.
pub fn hide_final_crs(bytes: &mut [u8], ends_a_line: bool) {
    let mut next = 0;
    while let Some(at) = memchr::memchr(b'\r', &bytes[next..]).map(|at| next + at) {
        next = at + 1;
        if bytes.get(next).map_or(ends_a_line, |&byte| byte == b'\n') {
            bytes[at] = b'\n';
        }
    }
}

fn can_be_empty(hir: &Hir) -> bool {
    hir.properties().minimum_len() == Some(0)
}

/// What a match may have before its last byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Before {
    Anything,
    Nothing,
}

fn can_end_with_named_cr(hir: &Hir, before: Before) -> bool {
    let can = |part| can_end_with_named_cr(part, before);
    let is_free = before == Before::Anything;
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => false,
        HirKind::Literal(literal) => {
            literal.0.ends_with(b"\r") && (is_free || literal.0.len() == 1)
        }
        HirKind::Class(class) => names_cr(class),
        HirKind::Repetition(own) => {
            can(&own.sub) && (is_free || own.min <= 1 || can_be_empty(&own.sub))
        }
        HirKind::Capture(group) => can(&group.sub),
        HirKind::Concat(parts) => match parts.iter().rposition(|part| !can_be_empty(part)) {
            None => parts.iter().any(can),
            Some(last_needed) if is_free => parts[last_needed..].iter().any(can),
            Some(last_needed) => {
                can(&parts[last_needed]) && parts[..last_needed].iter().all(can_be_empty)
            }
        },
        HirKind::Alternation(branches) => branches.iter().any(can),
    }
}

/// `.`, `\W` and `[^x]` have the CR only among all the rest, which shows in their having the next control character
/// and the last character of all.
fn names_cr(class: &Class) -> bool {
    let has = |wanted: char| match class {
        Class::Unicode(own) => {
            own.iter().any(|range| (range.start()..=range.end()).contains(&wanted))
        }
        Class::Bytes(own) => {
            let byte = u8::try_from(wanted).unwrap_or(u8::MAX);
            own.iter().any(|range| (range.start()..=range.end()).contains(&byte))
        }
    };
    has('\r') && !(has('\x0e') && has(char::MAX))
}

/// Takes the line feed out of every class, and makes the text's ends those of a line. `None` if it is spelt out.
fn without_line_feeds(hir: Hir, line_end: &Hir) -> Option<Hir> {
    let all = |parts: Vec<Hir>| -> Option<Vec<Hir>> {
        parts.into_iter().map(|part| without_line_feeds(part, line_end)).collect()
    };
    Some(match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) => {
            (!literal.0.contains(&b'\n')).then(|| Hir::literal(literal.0))?
        }
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(own) => {
                    own.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]))
                }
                Class::Bytes(own) => {
                    own.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]))
                }
            }
            // The difference has doubled its room, and a copy has none to spare.
            Hir::class(class.clone())
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End | Look::EndLF) => line_end.clone(),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(own) => Hir::repetition(Repetition {
            sub: without_line_feeds(*own.sub, line_end)?.into(),
            ..own
        }),
        HirKind::Capture(group) => without_line_feeds(*group.sub, line_end)?,
        HirKind::Concat(parts) => Hir::concat(all(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)?),
    })
}
