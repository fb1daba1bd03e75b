//! An expression, compiled so that no match passes a line's end.

use super::line_ends::WithinLines;
use super::syntax::parse;
use crate::error::{Error, Result};
use crate::size::Size;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{hybrid, meta};
use regex_syntax::hir::Hir;

pub const LONGEST_EXPRESSION: usize = 4 << 10;
/// The least that the compiled expression may take, and a thread's table of states. They fit in the 16 MiB beside M.
const LEAST_BYTES: usize = 512 << 10;
const MOST_CACHE_BYTES: usize = 4 << 20;
/// The compiled expression may take this part of M.
const PARTS_OF_MEMORY: usize = 32;
/// What the classes may take beside M, before any is compiled.
const CLASS_BYTES_ALWAYS_ALLOWED: usize = 3 << 20;

pub struct Engine {
    pub hir: Hir,
    pub regex: meta::Regex,
    /// The bytes of the longest match, if there is one.
    pub longest: Option<usize>,
    /// See [`WithinLines`].
    pub hides_crs: bool,
    /// Whether a line feed that it asks for was taken from a class.
    pub lost_line_feed: bool,
    most_compiled_bytes: u64,
    size_limit: usize,
    cache_bytes: usize,
}

fn refusal(expression: &str, cause: &str) -> Error {
    let shown = String::from_iter(expression.chars().take(60));
    Error::invalid(format!("the expression '{shown}' {cause}"))
}

pub fn too_long(expression: &str) -> Error {
    refusal(expression, &format!("is longer than the limit of {}", Size(LONGEST_EXPRESSION as u64)))
}

fn compiles_too_large(size_limit: usize, most_compiled_bytes: u64) -> String {
    format!(
        "compiles to more than {}: `memory` {}MiB is enough, or (?-u) makes classes small, with ASCII only",
        Size(size_limit as u64),
        most_compiled_bytes.saturating_mul(PARTS_OF_MEMORY as u64).div_ceil(1 << 20)
    )
}

impl Engine {
    /// It takes a quarter of `memory` at most.
    pub fn compile(expression: &str, ignores_case: bool, memory: usize) -> Result<Engine> {
        if expression.len() > LONGEST_EXPRESSION {
            return Err(too_long(expression));
        }
        let refusal = |cause: &str| refusal(expression, cause);
        let parsed = parse(expression, ignores_case, CLASS_BYTES_ALWAYS_ALLOWED + memory / 8)
            .map_err(|cause| refusal(&format!("is not valid: {cause}")))?;
        let size_limit = (memory / PARTS_OF_MEMORY).max(LEAST_BYTES);
        let most_compiled_bytes = parsed.most_compiled_bytes;
        let too_large = || refusal(&compiles_too_large(size_limit, most_compiled_bytes));
        let WithinLines { hir, hides_crs } = WithinLines::new(parsed.hir.ok_or_else(too_large)?)
            .ok_or_else(|| refusal("has a line feed, and a match lies within a line"))?;
        let longest = hir.properties().maximum_len();
        if longest == Some(0) {
            return Err(refusal("matches only the empty string"));
        }
        let cache_bytes = (memory / 64).clamp(LEAST_BYTES, MOST_CACHE_BYTES);
        let config = meta::Config::new()
            .utf8_empty(false)
            .which_captures(WhichCaptures::Implicit)
            .nfa_size_limit(Some(size_limit))
            .hybrid_cache_capacity(cache_bytes)
            .onepass(false);
        let built = meta::Builder::new().configure(config).build_from_hir(&hir);
        Ok(Engine {
            regex: built.map_err(|_| too_large())?,
            hir,
            longest,
            hides_crs,
            lost_line_feed: parsed.asks_for_line_feed,
            most_compiled_bytes,
            size_limit,
            cache_bytes,
        })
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
            let cause = compiles_too_large(self.size_limit, self.most_compiled_bytes);
            Error::invalid(format!("the expression {cause}"))
        })
    }
}
