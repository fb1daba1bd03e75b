//! The normalizers and pre-tokenizers that we run in place of the crate's.
//!
//! After a million steps back, its regular expressions act as if nothing more matched, which gives other ids in
//! silence. Ours go on for longer, and then fail. It also lacks one step of format 2.0.

use fancy_regex::{Regex, RegexBuilder};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use std::cell::Cell;
use tokenizers::pattern::Invert;
use tokenizers::pre_tokenizers::split::{Split, SplitPattern};
use tokenizers::{
    NormalizedString, Normalizer, NormalizerWrapper, PreTokenizedString, PreTokenizer,
    PreTokenizerWrapper, Result, SplitDelimiterBehavior,
};

/// A key beside a pre-tokenizer's own: the mark that the first piece of a text gets before that runs.
/// The crate's `Metaspace` gives none if a normalizer has deleted the text's start.
pub const FIRST_MARK: &str = "sbtree_first_mark";
/// As many as Python's `tokenizers` allows one search.
const MOST_STEPS_BACK: usize = 100_000_000;

thread_local! {
    /// The crate drops a normalizer's error, so it waits here.
    static DROPPED: Cell<Option<tokenizers::Error>> = const { Cell::new(None) };
}

/// Runs a call that normalises on this thread, and fails if a pattern has.
pub fn checked<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    DROPPED.set(None);
    let outcome = call();
    DROPPED.take().map_or(outcome, Err)
}

fn compile(pattern: &str) -> Result<Regex> {
    Ok(RegexBuilder::new(pattern).backtrack_limit(MOST_STEPS_BACK).build()?)
}

fn gave_up(regex: &Regex) -> tokenizers::Error {
    format!("the tokenizer's pattern '{regex}' takes too many steps on it").into()
}

pub enum Normalizing {
    Sequence(Vec<Normalizing>),
    Replace { regex: Box<Regex>, content: String },
    Other(Box<NormalizerWrapper>),
}

impl Normalizing {
    fn of(step: NormalizerWrapper) -> Result<Normalizing> {
        if let NormalizerWrapper::Sequence(steps) = step {
            return steps.into_iter().map(Self::of).collect::<Result<_>>().map(Self::Sequence);
        }
        // Its pattern is private.
        if let NormalizerWrapper::Replace(replace) = &step
            && let Some(pattern) = serde_json::to_value(replace)?["pattern"]["Regex"].as_str()
        {
            let content = replace.content.clone();
            return Ok(Self::Replace { regex: compile(pattern)?.into(), content });
        }
        Ok(Self::Other(step.into()))
    }
}

impl<'de> Deserialize<'de> for Normalizing {
    fn deserialize<D: Deserializer<'de>>(source: D) -> std::result::Result<Self, D::Error> {
        Self::of(Deserialize::deserialize(source)?).map_err(Error::custom)
    }
}

impl Normalizer for Normalizing {
    fn normalize(&self, text: &mut NormalizedString) -> Result<()> {
        match self {
            Self::Sequence(steps) => steps.iter().try_for_each(|step| step.normalize(text)),
            Self::Replace { regex, content } => {
                text.replace(&**regex, content).inspect_err(|_| DROPPED.set(Some(gave_up(regex))))
            }
            Self::Other(step) => step.normalize(text),
        }
    }
}

pub enum Splitting {
    Sequence(Vec<Splitting>),
    Split { regex: Box<Regex>, behavior: SplitDelimiterBehavior, invert: bool },
    MarkFirst(String),
    Other(Box<PreTokenizerWrapper>),
}

impl Splitting {
    fn of(step: PreTokenizerWrapper) -> Result<Splitting> {
        match step {
            PreTokenizerWrapper::Sequence(steps) => {
                steps.into_iter().map(Self::of).collect::<Result<_>>().map(Self::Sequence)
            }
            PreTokenizerWrapper::Split(Split {
                pattern: SplitPattern::Regex(pattern),
                behavior,
                invert,
                ..
            }) => Ok(Self::Split { regex: compile(&pattern)?.into(), behavior, invert }),
            other => Ok(Self::Other(other.into())),
        }
    }
}

impl<'de> Deserialize<'de> for Splitting {
    fn deserialize<D: Deserializer<'de>>(source: D) -> std::result::Result<Self, D::Error> {
        let json = Value::deserialize(source)?;
        let mark = json[FIRST_MARK].as_str().map(|mark| Self::MarkFirst(mark.to_owned()));
        let step = Self::of(serde_json::from_value(json).map_err(D::Error::custom)?);
        Ok(Self::Sequence(mark.into_iter().chain([step.map_err(D::Error::custom)?]).collect()))
    }
}

impl PreTokenizer for Splitting {
    fn pre_tokenize(&self, text: &mut PreTokenizedString) -> Result<()> {
        match self {
            Self::Sequence(steps) => steps.iter().try_for_each(|step| step.pre_tokenize(text)),
            Self::Split { regex, behavior, invert } => text
                .split(|_, piece| match invert {
                    true => piece.split(Invert(&**regex), *behavior),
                    false => piece.split(&**regex, *behavior),
                })
                .map_err(|_| gave_up(regex)),
            Self::MarkFirst(mark) => text.split(|number, mut piece| {
                if number == 0 && !piece.get().starts_with(' ') && !piece.get().starts_with(mark) {
                    piece.prepend(mark);
                }
                Ok([piece])
            }),
            Self::Other(step) => step.pre_tokenize(text),
        }
    }
}
