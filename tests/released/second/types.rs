//! The released types: their traits, lifetimes, fields, variants and names.

use sbtree::*;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::str::FromStr;

macro_rules! implement {
    ([$($bounds:tt)+] $($kind:ty),+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

/// Compiles only if each struct has these public fields, of these types, and they can be moved out.
macro_rules! fields {
    ($($kind:ty { $($field:ident: $held:ty),+ })+) => {
        $(let _ = |value: $kind| { $(let _moved: $held = value.$field;)+ };)+
    };
}

#[test]
fn traits() {
    implement!([Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug]
        CleanReport, CleanedFile, Continuation, Continuations, Ids, MatchOptions, Mode, NextOptions,
        Normalization, OnError, RegexPlan, Score, Selection, Snap, Starts, Tally, Uniqueness);
    implement!([Send + Sync + Unpin]
        CleanJob, Cleaner, Located, MergeBuilder, OutputFile, RegexSearch, Stretch, Stretches);
    implement!([Clone + Debug] Cleaner, MergeBuilder, Stretch);
    implement!([Copy] MatchOptions, NextOptions);
    implement!([Copy + Eq]
        Continuation, Mode, Normalization, OnError, Score, Snap, Starts, Tally, Uniqueness);
    implement!([Default]
        Mode, NextOptions, OnError, Score, Selection, Snap, Starts, Tally, Uniqueness);
    implement!([Eq + AsRef<[u8]>] Ids);
    implement!([std::io::Write] OutputFile);
    implement!([Iterator<Item = Result<Stretch<'static>>>] Stretches<'static>);

    // A batch passes on the traits of the closure that it hides.
    fn shareable(_: impl Send + Sync + Unpin) {}
    let _ = |index: &Index| shareable(index.locate_batch(Matching::new(), 1, |_| Ok(())));

    let _: fn(std::result::Result<u8, Error>) -> Result<u8> = |same| same;
    use experiments as lab;
    let _ = |same: (Experiment, Generated, Step, Strategy)| {
        let _: (lab::Experiment, lab::Generated, lab::Step, lab::Strategy) = same;
    };
}

#[test]
fn lifetimes() {
    macro_rules! covariant {
        ($($kind:ident $(<$other:ty>)?),+) => {
            $(let _: for<'a> fn(&'a (), $kind<'static, $($other)?>) -> $kind<'a, $($other)?> =
                |_, value| value;)+
        };
    }
    covariant! {
        Answer, Batch<()>, Event, IndexBuilder, Located, Matches, Overlap, Pattern, PatternReader,
        Query, RegexSearch, Repeat, Stretch, Stretches, SuffixArrayBuilder, Transaction, Transfer
    }

    // With a destructor that needs the index, these would keep it borrowed until their scope ends.
    macro_rules! borrow_ends_at_last_use {
        ($($kind:ident $(<$other:ty>)?),+) => {
            $(let _ = |index: Index, borrow: fn(&Index) -> $kind<'_, $($other)?>| {
                let _unused = borrow(&index);
                drop(index);
            };)+
        };
    }
    borrow_ends_at_last_use! {
        Answer, Batch<()>, Event, Overlap, Pattern, Query, RegexSearch, Repeat, Stretch, Stretches,
        Transaction, Transfer
    }
}

#[test]
fn fields() {
    fields! {
        BuildReport { tokens: Option<u64>, skipped: u64 }
        CleanReport {
            files: u64, tally: Tally, skipped: u64, block_size: u64, peak_temp_bytes: u64,
            transfers: Transfers, phases: Vec<Phase>
        }
        CleanedFile { input: PathBuf, output: PathBuf, tally: Tally }
        Continuation { symbol: Option<u32>, count: u64 }
        Continuations { context_len: u64, context_count: u64, symbols: Vec<Continuation> }
        Info {
            folds_patterns: bool, starts: Starts, keys: u64, normalization: Option<Normalization>,
            field_bytes: u64, token_bits: Option<u32>, vocabulary: Option<u64>, has_tokenizer: bool
        }
        Located<'static> {
            number: u64, pattern: &'static [u8], label: &'static [u8], matches: Matches<'static>
        }
        Match { document: Document }
        Mum { reference: Document }
        Overlap<'static> { document: Document }
        Passage { document: Document, earlier_document: Document, earlier_offset: u64 }
        Query<'static> { pattern: &'static [u8], label: &'static [u8], answer: Answer<'static> }
        RegexPlan { literals: Option<Vec<(Vec<u8>, u64)>>, scans: bool }
        Repeat<'static> { occurrences: Answer<'static> }
        Score { offset: u64, symbol: u32, context_len: u64, context_count: u64, count: u64 }
        Stretch<'static> { range: Range<u64>, occurrences: Answer<'static> }
        Stretches<'static> { document: Document }
        Tally {
            records_in: u64, records_out: u64, bytes_in: u64, bytes_out: u64, range_bytes: u64,
            file_bytes_in: u64, file_bytes_out: u64
        }
    }
}

fn check_name<T: FromStr<Err = Error> + Display + Debug + Eq>(variant: T, name: &str) {
    assert_eq!(variant.to_string(), name);
    assert_eq!(name.to_uppercase().parse::<T>().unwrap(), variant);
}

#[test]
fn variants_and_their_names() {
    /// Users can cast a variant to its number, so a new one goes last.
    macro_rules! numbered {
        ($($kind:ident { $($variant:ident $($name:literal)?),+ })+) => {$(
            assert!([$($kind::$variant as u8),+].into_iter().zip(0..).all(|(own, at)| own == at));
            $($(check_name($kind::$variant, $name);)?)+
        )+};
    }
    numbered! {
        Algorithm { Auto, Dc3, Dc7, Dc13, Dc21, Dc31, Doubling }
        Format {
            Auto, Raw, Text, Lines, Fasta, Fastq, Jsonl, Json "json", Parquet "parquet",
            Arrow "arrow", Csv "csv", Tsv "tsv", Warc "warc", U16 "u16", U32 "u32",
            Megatron "megatron", Ids "ids"
        }
        Generated { Random, Dna, Fibonacci, Repeated }
        Io { Buffered, Direct, Mmap }
        Mode { Cut "cut", Mark "mark", Drop "drop" }
        Normalization { Nfc "nfc", Nfkc "nfkc" }
        OnError { Fail "fail", Skip "skip" }
        Snap { Bytes "bytes", Words "words", Lines "lines" }
        Starts { Bytes "bytes", Words "words", Tokens "tokens" }
        Strand { Forward, Reverse }
        Strategy { Sa, SaLcp, Btree, Patricia, Published, PatriciaLcp }
        Uniqueness { Both, Reference, Neither }
    }
    let defaults = (Mode::Cut, OnError::Fail, Snap::Bytes, Starts::Bytes, Uniqueness::Both);
    assert_eq!(defaults, Default::default());

    let _ = [Event::Alarm("text"), Event::Skipped(1u64)];
    let error = Error::from(ErrorKind::OverDiskLimit { needed: Some(2u64), limit: 1u64 });
    assert!(matches!(error.kind(), ErrorKind::OverDiskLimit { needed: Some(2), limit: 1 }));
}
