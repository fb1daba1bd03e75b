//! An expression, compiled so that no match passes a line's end.

use crate::error::{Error, Result};
use crate::size::Size;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{hybrid, meta};
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

const LONGEST_EXPRESSION: usize = 4 << 10;
/// The least that the compiled expression may take, and a thread's table of states. They fit in the 16 MiB beside M.
const LEAST_BYTES: usize = 512 << 10;
const MOST_CACHE_BYTES: usize = 4 << 20;

pub struct Engine {
    pub hir: Hir,
    pub regex: meta::Regex,
    /// The bytes of the longest match, if there is one.
    pub longest: Option<usize>,
    size_limit: usize,
    cache_bytes: usize,
}

impl Engine {
    /// It takes an eighth of `memory` at most.
    pub fn compile(expression: &str, ignores_case: bool, memory: usize) -> Result<Engine> {
        let shown = String::from_iter(expression.chars().take(60));
        let refusal = |cause: &dyn std::fmt::Display| {
            Error::invalid(format!("the expression '{shown}' {cause}"))
        };
        if expression.len() > LONGEST_EXPRESSION {
            return Err(refusal(&format!(
                "is longer than the limit of {}",
                Size(LONGEST_EXPRESSION as u64)
            )));
        }
        let mut parser = regex_syntax::ParserBuilder::new()
            .utf8(false)
            .multi_line(true)
            .case_insensitive(ignores_case)
            .build();
        let hir = parser.parse(expression).map_err(|error| {
            let cause = match &error {
                regex_syntax::Error::Parse(own) => own.kind().to_string(),
                regex_syntax::Error::Translate(own) => own.kind().to_string(),
                other => other.to_string(),
            };
            refusal(&format!("is not valid: {cause}"))
        })?;
        let hir = within_lines(hir)
            .ok_or_else(|| refusal(&"has a line feed, and a match lies within a line"))?;
        let longest = hir.properties().maximum_len();
        if longest == Some(0) {
            return Err(refusal(&"matches only the empty string"));
        }
        let size_limit = (memory / 32).max(LEAST_BYTES);
        let cache_bytes = (memory / 64).clamp(LEAST_BYTES, MOST_CACHE_BYTES);
        let config = meta::Config::new()
            .utf8_empty(false)
            .which_captures(WhichCaptures::Implicit)
            .nfa_size_limit(Some(size_limit))
            .hybrid_cache_capacity(cache_bytes)
            .onepass(false);
        let regex = meta::Builder::new().configure(config).build_from_hir(&hir).map_err(|_| {
            refusal(&format!("compiles to more than {}: that limit grows with --memory, and (?-u) makes classes small", Size(size_limit as u64)))
        })?;
        Ok(Engine { hir, regex, longest, size_limit, cache_bytes })
    }

    /// What a thread holds for it: tables of states in both directions, and the lists of the slower matchers.
    pub fn thread_bytes(&self) -> usize {
        3 * self.cache_bytes + 2 * self.regex.memory_usage()
    }

    /// The automata that take a byte at a time: forward, and backward from a match's end.
    pub fn automata(&self) -> Result<[hybrid::dfa::DFA; 2]> {
        let build = |is_reverse: bool| {
            let config = thompson::Config::new()
                .utf8(false)
                .reverse(is_reverse)
                .which_captures(WhichCaptures::None)
                .nfa_size_limit(Some(self.size_limit));
            let nfa = thompson::Compiler::new().configure(config).build_from_hir(&self.hir).ok()?;
            let kind = if is_reverse {
                regex_automata::MatchKind::All
            } else {
                regex_automata::MatchKind::LeftmostFirst
            };
            let config = hybrid::dfa::Config::new()
                .match_kind(kind)
                .unicode_word_boundary(true)
                .cache_capacity(self.cache_bytes)
                .skip_cache_capacity_check(true);
            hybrid::dfa::Builder::new().configure(config).build_from_nfa(nfa).ok()
        };
        let automata = build(false).zip(build(true));
        automata.map(Into::into).ok_or_else(|| {
            Error::too_large(
                "the expression (its limit grows with --memory)",
                self.size_limit as u64,
            )
        })
    }
}

/// Takes the line feed out of every class, and makes the text's ends those of a line. `None` if it is spelt out.
fn within_lines(hir: Hir) -> Option<Hir> {
    let all = |parts: Vec<Hir>| parts.into_iter().map(within_lines).collect::<Option<Vec<_>>>();
    Some(match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) => {
            (!literal.0.contains(&b'\n')).then(|| Hir::literal(literal.0))?
        }
        HirKind::Class(Class::Unicode(mut class)) => {
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(mut class)) => {
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(own) => {
            Hir::repetition(Repetition { sub: within_lines(*own.sub)?.into(), ..own })
        }
        HirKind::Capture(group) => within_lines(*group.sub)?,
        HirKind::Concat(parts) => Hir::concat(all(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)?),
    })
}
