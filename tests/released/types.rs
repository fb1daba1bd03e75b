//! The released types: their traits, fields, variants and names.

use sbtree::*;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;

macro_rules! implement {
    ([$($bounds:tt)+] $($kind:ty),+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

/// Compiles only if the struct has these public fields, of these types.
macro_rules! fields {
    ($kind:ty { $($field:ident: $held:ty),+ }) => {
        let _ = |value: $kind| { $(let _: $held = value.$field;)+ };
    };
}

type Report = fn(Query<'_>) -> Result<()>;

#[test]
fn traits() {
    implement!([Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug]
        Algorithm, BuildReport, ChangeReport, DictionaryInfo, Document, Estimate, Event, Format,
        Generated, Info, InnerNode, InputOptions, Io, Match, Matching, Mum, Passage, Pattern, Phase,
        QueryStats, Size, Step, Strand, Strategy, Transfer, Transfers, Width);
    implement!([Send + Sync + Unpin]
        Answer, Batch<Report>, Dictionary, DictionaryBuilder, Error, ErrorKind, Experiment, Index,
        Matches, MumFinder, Mums, Options, Overlap, Query, Repeat, Transaction);
    implement!([Unpin] IndexBuilder, PatternReader, SuffixArrayBuilder);
    implement!([Debug] Dictionary, ErrorKind, Index, Query);
    implement!([Clone + Debug] Answer, Experiment, MumFinder, Options, Repeat);
    implement!([Copy] Event, Matching, Pattern);
    implement!([Eq] Document, InnerNode, Match, Mum, Passage, Step);
    implement!([Copy + Eq] Algorithm, Format, Generated, Io, Size, Strand, Strategy, Transfers, Width);
    implement!([Default] Algorithm, Experiment, Format, InputOptions, Io, Matching, Options, Strategy, Transfers);
    implement!([Ord + Display] Size);
    implement!([FromStr<Err = Error>] Size, Width);
    implement!([std::error::Error + From<ErrorKind> + 'static] Error);
    implement!([Iterator<Item = Result<Match>>] Matches);
    implement!([Iterator<Item = Result<Range<u64>>>] Overlap);
}

#[test]
fn fields() {
    fields!(BuildReport {
        algorithm: String, documents: u64, text_bytes: u64, output_bytes: u64, block_size: u64,
        peak_temp_bytes: u64, transfers: Transfers, phases: Vec<Phase>
    });
    fields!(ChangeReport { documents: u64, block_size: u64, transfers: Transfers });
    fields!(DictionaryInfo {
        format_version: u32,
        strings: u64,
        string_bytes: u64,
        file_bytes: u64,
        block_size: u64,
        height: u32
    });
    fields!(Estimate {
        algorithm: String, documents: u64, text_bytes: u64, memory_bytes: u64, peak_temp_bytes: u64,
        peak_disk_bytes: u64, index_bytes: u64, transfers: u64, free_disk_bytes: Option<u64>
    });
    fields!(Experiment {
        options: Options, input: Option<PathBuf>, texts: Vec<Generated>, seed: u64, sizes: Vec<u64>,
        memories: Vec<u64>, block_sizes: Vec<u64>, caches: Vec<u64>, pattern_lengths: Vec<u64>,
        algorithms: Vec<Algorithm>, strategies: Vec<Strategy>, backward_search: bool, queries: usize
    });
    fields!(Info {
        format_version: u32,
        documents: u64,
        text_bytes: u64,
        index_bytes: u64,
        block_size: u64,
        height: u32,
        segments: usize,
        ignore_case: bool
    });
    fields!(InnerNode { depth: u64, ranks: Range<u64> });
    fields!(Match { document: Document, offset: u64, len: u64, strand: Strand, mismatches: u32 });
    fields!(Mum { reference: Document, reference_offset: u64, query_offset: u64, len: u64 });
    fields!(Overlap { document: Document, covered: u64 });
    fields!(Passage { document: Document, range: Range<u64> });
    fields!(Pattern { bytes: &[u8], name: &[u8] });
    fields!(Phase { name: &'static str, transfers: Transfers, seconds: f64 });
    fields!(Query { number: u64, pattern: &[u8], label: &[u8], answer: Answer });
    fields!(QueryStats {
        queries: u64,
        transfers: Transfers,
        node_reads: u64,
        text_reads: u64,
        cache_hits: u64
    });
    fields!(Repeat { len: u64, occurrences: Answer });
    fields!(Step {
        level: u8, block: u64, method: &'static str, key: usize, position: u64, compared: usize,
        passed_down: usize, reads: u64
    });
    fields!(Transfer { phase: &str, file: &Path, blocks: Range<u64>, is_write: bool });
    fields!(Transfers { reads: u64, writes: u64 });
}

fn check_names<T: FromStr<Err = Error> + Display + Debug + Eq>(variants: &[T], names: &str) {
    assert_eq!(variants.len(), names.split(' ').count());
    for (variant, name) in variants.iter().zip(names.split(' ')) {
        assert_eq!(variant.to_string(), name);
        assert_eq!(&name.to_uppercase().parse::<T>().unwrap(), variant);
    }
}

#[test]
fn variants_and_their_names() {
    use Algorithm::*;
    use Format::*;
    use Generated::*;
    use Io::*;
    use Strategy::*;
    check_names(
        &[Algorithm::Auto, Dc3, Dc7, Dc13, Dc21, Dc31, Doubling],
        "auto dc3 dc7 dc13 dc21 dc31 doubling",
    );
    check_names(
        &[Format::Auto, Raw, Text, Lines, Fasta, Fastq, Jsonl],
        "auto raw text lines fasta fastq jsonl",
    );
    check_names(&[Random, Dna, Fibonacci, Repeated], "random dna fibonacci repeated");
    check_names(&[Buffered, Direct, Mmap], "buffered direct mmap");
    check_names(
        &[Sa, SaLcp, Btree, Patricia, Published, PatriciaLcp],
        "sa sa-lcp btree patricia published patricia-lcp",
    );
    assert_eq!((Algorithm::Auto, Format::Auto, Buffered, PatriciaLcp), Default::default());
    assert_eq!("min".parse::<Width>().unwrap(), Width::Min);
    assert_eq!("5".parse::<Width>().unwrap(), Width::Bytes(5u8));
    assert_eq!("1.5KiB".parse::<Size>().unwrap(), Size(1536u64));

    let _ = [Event::Progress { phase: "sort", done: 0.5f64 }, Event::Notice("text")];
    // Users may match it without a wildcard.
    let _ = |strand| match strand {
        Strand::Forward | Strand::Reverse => (),
    };
}

#[test]
fn errors() {
    use ErrorKind::*;
    let path = || PathBuf::from("place");
    let source = || std::io::Error::other("cause");
    let kinds = [
        Io { action: "read", path: path(), source: source() },
        DiskFull { path: path(), source: source() },
        NoRoom { path: path(), needed: 2u64, free: 1u64 },
        MemoryTooSmall { memory: 1u64, least: 2u64, block_size: 512u64 },
        OverBudget { wanted: 2u64, available: 1u64 },
        InvalidArgument { detail: String::from("detail") },
        OutputExists { path: path(), detail: "detail" },
        Interrupted,
        Locked { path: path() },
        NotAnIndex { path: path(), detail: "detail" },
        NotADictionary { path: path() },
        NeedsCompaction { path: path(), segments: 2usize },
        UnsupportedVersion { path: path(), found: 9u32, supported: 1u32 },
        Damaged { path: path(), detail: String::from("detail") },
        BadInput { path: path(), line: Some(1u64), detail: String::from("detail") },
        TooLarge { what: String::from("what"), limit: 1u64 },
        NotFound { detail: String::from("detail") },
    ];
    assert!(kinds.into_iter().all(|kind| !Error::from(kind).to_string().is_empty()));
    let error = Error::io("read", path(), source());
    assert!(matches!(error.kind(), Io { action: "read", .. }));
    assert_eq!(error.to_string(), "cannot read place: cause");
}
