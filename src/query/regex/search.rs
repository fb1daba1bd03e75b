//! The public face of a search by expression.

use super::engine::{Engine, LONGEST_EXPRESSION, too_long};
use super::matches::{AroundCandidates, Scanned};
use super::plan::RegexPlan;
use super::scan::Scanner;
use crate::block::{Share, Streams};
use crate::error::{Error, Result};
use crate::query::answer::Answer;
use crate::query::matches::Match;
use crate::query::portion::ALL_TEXT;
use crate::query::sample::pick;
use crate::store::Index;
use crate::text::Text;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A regular expression, planned for one index. See [`Index::regex`].
pub struct RegexSearch<'i> {
    index: &'i Index,
    engine: Engine,
    plan: RegexPlan,
    /// `None` for a scan.
    candidates: Option<Answer<'i>>,
    share: Share,
}

impl Index {
    /// Plans the search for an expression in the syntax of the `regex` crate. Its matches lie within a line, the
    /// leftmost first, and none overlaps another or is empty. Where the index folds patterns, case is ignored.
    /// `$` matches at the end of a line, whether that is LF or CR LF.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("log", "port 80 open\nport 8080 shut")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let search = index.regex(r"\d+ (open|shut)$")?;
    /// assert_eq!(search.count()?, 2);
    /// assert_eq!(search.matches().last().unwrap()?.len, 9);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn regex(&self, expression: impl AsRef<[u8]>) -> Result<RegexSearch<'_>> {
        self.plan_regex(expression.as_ref()).inspect(|_| self.record(1, Default::default()))
    }

    /// The same, but no query in the statistics: for an expression that has been one already.
    pub(crate) fn plan_regex(&self, expression: &[u8]) -> Result<RegexSearch<'_>> {
        if self.tokens().is_some() {
            return Err(self.not_for_tokens("`regex`"));
        }
        let expression = std::str::from_utf8(expression).map_err(|_| {
            Error::invalid("an expression must be UTF-8: (?-u:\\xff) stands for another byte")
        })?;
        let expression = &self.normalized_expression(expression)?;
        let engine = Engine::compile(expression, self.folds_case, self.context.memory())?;
        if engine.lost_line_feed {
            self.context.notice_once(
                "line feed",
                "an expression allows for a line feed, but a match lies within a line and never has one: $ matches at a line's end",
            );
        }
        // The streams are for the matches of one line, which may spill.
        let engine_bytes = engine.regex.memory_usage() + engine.thread_bytes();
        let share = self.workspace().claim_up_to(engine_bytes, Streams(2));
        let plan = RegexPlan::new(self, &engine.hir)?;
        Ok(RegexSearch { index: self, candidates: plan.candidates(self)?, engine, plan, share })
    }

    /// A character whose normal form is an operator, or several characters, would change what the expression means.
    fn normalized_expression(&self, expression: &str) -> Result<String> {
        // No normal form is that much shorter.
        if expression.len() > 8 * LONGEST_EXPRESSION {
            return Err(too_long(expression));
        }
        let Some(form) = self.normalization() else { return Ok(expression.to_owned()) };
        let normal =
            |text: &str| String::from_utf8_lossy(&form.apply(text.as_bytes())).into_owned();
        for character in expression.chars().filter(|own| !own.is_ascii()) {
            let written = regex_syntax::escape(&normal(&character.to_string()));
            if written.chars().count() > 1 {
                return Err(Error::invalid(format!(
                    "the index is normalised, so write {written} for {character} in an expression"
                )));
            }
        }
        Ok(normal(expression))
    }
}

impl RegexSearch<'_> {
    /// What it looks up, or that it scans.
    pub fn plan(&self) -> &RegexPlan {
        &self.plan
    }

    /// The number of matches. It costs as much as finding them.
    pub fn count(&self) -> Result<u64> {
        if !self.plan.scans {
            return self.matches().try_fold(0, |count, found| found.map(|_| count + 1));
        }
        let share = self.index.workspace().claim_all(Streams(0));
        let count = AtomicU64::new(0);
        for segment in &self.index.segments {
            let (text, len) = (segment, segment.len());
            let mut scanner = Scanner::new(self.index, &self.engine, text, len, share.bytes())?;
            scanner.scan(text, 0..len, |places| {
                count.fetch_add(places.len() as u64, Relaxed);
                Ok(())
            })?;
        }
        Ok(count.into_inner())
    }

    /// The matches, lazily, by document and then by offset. The iterator ends after an error.
    pub fn matches(&self) -> impl Iterator<Item = Result<Match>> + '_ {
        self.matches_in(ALL_TEXT)
    }

    /// Those in the `text` of a portion.
    pub(crate) fn matches_in(&self, text: Range<u64>) -> impl Iterator<Item = Result<Match>> + '_ {
        let mut advance: Box<dyn FnMut() -> Result<Option<Match>>> = match &self.candidates {
            Some(candidates) => {
                let candidates = candidates.matches().within(text);
                let mut own = AroundCandidates::new(
                    self.index,
                    self.share.context(),
                    &self.engine,
                    candidates,
                );
                Box::new(move || own.advance())
            }
            None => {
                let mut own = Scanned::new(self.index, &self.engine, text);
                Box::new(move || own.advance())
            }
        };
        let mut has_failed = false;
        std::iter::from_fn(move || {
            (!has_failed).then(|| advance().inspect_err(|_| has_failed = true).transpose())?
        })
    }

    /// As [`Answer::sample`], at the cost of finding all matches twice.
    pub fn sample(
        &self,
        count: u64,
        seed: u64,
    ) -> Result<impl Iterator<Item = Result<Match>> + '_> {
        let all = self.count()?;
        Ok(pick(self.matches(), all, count, seed))
    }
}
