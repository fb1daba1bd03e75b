//! Every function's signature: its generics, its bounds, and what its result may borrow.
//!
//! Nothing runs here. Each line becomes a function that hands its arguments to the real one, which
//! compiles only if that takes all that it took, and gives all that it gave.
#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::needless_lifetimes)]

use sbtree::experiments::{Experiment, Step, Strategy};
use sbtree::*;
use std::io::{self, Read, Write};
use std::ops::{ControlFlow, Range, RangeBounds};
use std::path::{Path, PathBuf};

/// An `impl Iterator` passes on the traits of what it hides.
trait Shared<T>: Iterator<Item = T> + Send + Sync + Unpin {}
impl<I: Iterator + Send + Sync + Unpin> Shared<I::Item> for I {}

macro_rules! signatures {
    ($($module:ident: $owner:ident {$(
        $name:ident $(<$($generic:ident $(: $bound:path)?),+>)?
            ($($argument:ident: $kind:ty),*) $(-> $result:ty)?;
    )+})+) => {$(
        mod $module {
            use super::*;
            $(fn $name<'a, $($($generic $(: $bound)?),+)?>($($argument: $kind),*) $(-> $result)? {
                $owner::$name $(::<$($generic),+>)? ($($argument),*)
            })+
        }
    )+};
}

signatures! {
    free: sbtree {
        unbwt(bwt: impl AsRef<Path>, text: impl AsRef<Path>, options: Options) -> Result<Transfers>;
    }
    answer: Answer {
        count(this: &Answer<'a>) -> u64;
        candidates(this: &Answer<'a>) -> u64;
        reads(this: &Answer<'a>) -> u64;
        matches(this: &Answer<'a>) -> Matches<'a>;
        first_matches(this: &Answer<'a>, limit: u64) -> Matches<'a>;
        sample(this: &Answer<'a>, count: u64, seed: u64) -> impl Shared<Result<Match>> + use<'a>;
    }
    batch: Batch {
        push(this: &mut Batch<'a, impl FnMut(Query<'_>) -> Result<()>>, pattern: impl AsRef<[u8]>)
            -> Result<()>;
        push_labelled(this: &mut Batch<'a, impl FnMut(Query<'_>) -> Result<()>>,
            pattern: impl AsRef<[u8]>, label: impl AsRef<[u8]>) -> Result<()>;
        flush(this: &mut Batch<'a, impl FnMut(Query<'_>) -> Result<()>>) -> Result<()>;
        finish(this: Batch<'a, impl FnMut(Query<'_>) -> Result<()>>) -> Result<()>;
    }
    clean_job: CleanJob {
        steps(this: &CleanJob) -> usize;
        finish(this: CleanJob, each_file: impl FnMut(CleanedFile) -> Result<()>)
            -> Result<CleanReport>;
    }
    cleaner: Cleaner {
        new(output: impl Into<PathBuf>, min_len: u64) -> Cleaner;
        path(this: Cleaner, path: impl Into<PathBuf>) -> Cleaner;
        input(this: Cleaner, input: InputOptions) -> Cleaner;
        against(this: Cleaner, path: impl Into<PathBuf>) -> Cleaner;
        against_input(this: Cleaner, input: InputOptions) -> Cleaner;
        mode(this: Cleaner, mode: Mode) -> Cleaner;
        snap(this: Cleaner, snap: Snap) -> Cleaner;
        min_remaining(this: Cleaner, bytes: u64) -> Cleaner;
        options(this: Cleaner, options: Options) -> Cleaner;
        force(this: Cleaner, force: bool) -> Cleaner;
        run(this: &Cleaner) -> Result<CleanReport>;
        run_with(this: &Cleaner, each_file: impl FnMut(CleanedFile) -> Result<()>)
            -> Result<CleanReport>;
        begin(this: &Cleaner, shards: usize) -> Result<CleanJob>;
        run_step(this: &Cleaner, step: usize, shard: usize) -> Result<Transfers>;
    }
    dictionary: Dictionary {
        open(path: impl AsRef<Path>) -> Result<Dictionary>;
        open_with(path: impl AsRef<Path>, options: Options) -> Result<Dictionary>;
        exists(path: impl AsRef<Path>) -> bool;
        len(this: &Dictionary) -> u64;
        is_empty(this: &Dictionary) -> bool;
        info(this: &Dictionary) -> DictionaryInfo;
        stats(this: &Dictionary) -> QueryStats;
        contains(this: &Dictionary, string: impl AsRef<[u8]>) -> Result<bool>;
        predecessor(this: &Dictionary, string: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>>;
        successor(this: &Dictionary, string: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>>;
        count_prefix(this: &Dictionary, prefix: impl AsRef<[u8]>) -> Result<u64>;
        with_prefix<P: AsRef<[u8]>>(this: &'a Dictionary, prefix: P)
            -> Result<impl Shared<Result<Vec<u8>>> + use<'a, P>>;
        insert(this: &mut Dictionary, string: impl AsRef<[u8]>) -> Result<bool>;
        remove(this: &mut Dictionary, string: impl AsRef<[u8]>) -> Result<bool>;
        update<T>(this: &mut Dictionary, change: impl FnOnce(&mut Transaction<'_>) -> Result<T>)
            -> Result<T>;
        verify(this: &Dictionary) -> Result<()>;
    }
    dictionary_builder: DictionaryBuilder {
        new(path: impl AsRef<Path>, force: bool, options: Options) -> Result<DictionaryBuilder>;
        push(this: &mut DictionaryBuilder, string: impl AsRef<[u8]>) -> Result<()>;
        finish(this: DictionaryBuilder) -> Result<(u64, Transfers)>;
    }
    document: Document {
        number(this: &Document) -> u64;
        name(this: &'a Document) -> &'a [u8];
        len(this: &Document) -> u64;
        is_empty(this: &Document) -> bool;
    }
    error: Error {
        kind(this: &'a Error) -> &'a ErrorKind;
        io(action: &'static str, path: impl AsRef<Path>, source: io::Error) -> Error;
    }
    experiment: Experiment {
        run(this: &Experiment, folder: impl AsRef<Path>) -> Result<()>;
        outputs(folder: impl AsRef<Path>) -> Vec<PathBuf>;
    }
    index: Index {
        longest_common(this: &'a Index, min_documents: u64) -> Result<Repeat<'a>>;
        duplicates(this: &Index, min_len: u64, visit: impl FnMut(Passage) -> Result<()>)
            -> Result<()>;
        lce(this: &Index, first: (&Document, u64), second: (&Document, u64)) -> Result<u64>;
        suffix(this: &Index, rank: u64) -> Result<(Document, u64)>;
        lcp(this: &Index, first: u64, second: u64) -> Result<u64>;
        overlap(this: &Index, test_set: impl AsRef<Path>, input: &InputOptions, min_len: u64,
            visit: impl FnMut(&mut Overlap<'_>) -> Result<()>) -> Result<()>;
        longest_repeat(this: &'a Index) -> Result<Repeat<'a>>;
        maximal_repeats(this: &Index, min_len: u64, visit: impl FnMut(Repeat<'_>) -> Result<()>)
            -> Result<()>;
        maximal_repeats_of_bases(this: &Index, min_len: u64,
            visit: impl FnMut(Repeat<'_>) -> Result<()>) -> Result<()>;
        longest_repeat_of_bases(this: &'a Index) -> Result<Repeat<'a>>;
        score_file(this: &Index, path: impl AsRef<Path>, input: &InputOptions,
            visit: impl FnMut(&Document, Score) -> Result<()>) -> Result<()>;
        maximal_matches(this: &Index, queries: impl AsRef<Path>, input: &InputOptions,
            options: MatchOptions, visit: impl FnMut(&mut Stretches<'_>) -> Result<()>)
            -> Result<()>;
        walk_until<B>(this: &Index, visit: impl FnMut(InnerNode) -> Result<ControlFlow<B>>)
            -> Result<ControlFlow<B>>;
        maximal_repeats_until<B>(this: &Index, min_len: u64,
            visit: impl FnMut(Repeat<'_>) -> Result<ControlFlow<B>>) -> Result<ControlFlow<B>>;
        duplicates_until<B>(this: &Index, min_len: u64,
            visit: impl FnMut(Passage) -> Result<ControlFlow<B>>) -> Result<ControlFlow<B>>;
        overlap_until<B>(this: &Index, test_set: impl AsRef<Path>, input: &InputOptions,
            min_len: u64, visit: impl FnMut(&mut Overlap<'_>) -> Result<ControlFlow<B>>)
            -> Result<ControlFlow<B>>;
        walk(this: &Index, visit: impl FnMut(InnerNode) -> Result<()>) -> Result<()>;
        compact(path: impl AsRef<Path>, options: Options) -> Result<Option<BuildReport>>;
        merge<P: AsRef<Path>>(inputs: &[P], output: impl AsRef<Path>, force: bool, options: Options)
            -> Result<ChangeReport>;
        remove<N: AsRef<[u8]>>(path: impl AsRef<Path>, names: &[N], options: Options)
            -> Result<ChangeReport>;
        search_by(this: &'a Index, strategy: Strategy, pattern: impl AsRef<[u8]>,
            matching: Matching) -> Result<Answer<'a>>;
        explain(this: &'a Index, strategy: Strategy, pattern: impl AsRef<[u8]>, matching: Matching)
            -> Result<(Answer<'a>, Vec<Step>)>;
        owner_of(path: impl AsRef<Path>) -> Option<PathBuf>;
        batch<F: FnMut(Query<'_>) -> Result<()>>(this: &'a Index, report: F)
            -> Result<Batch<'a, F>>;
        batch_with<F: FnMut(Query<'_>) -> Result<()>>(this: &'a Index, matching: Matching,
            report: F) -> Result<Batch<'a, F>>;
        locate_batch(this: &'a Index, matching: Matching, limit: u64,
            report: impl FnMut(Located<'_>) -> Result<()>)
            -> Result<Batch<'a, impl FnMut(Query<'_>) -> Result<()>>>;
        count_many<P: AsRef<[u8]>>(this: &Index, patterns: impl IntoIterator<Item = P>)
            -> Result<Vec<u64>>;
        next(this: &Index, pattern: impl AsRef<[u8]>) -> Result<Continuations>;
        next_with(this: &Index, pattern: impl AsRef<[u8]>, options: NextOptions)
            -> Result<Continuations>;
        regex(this: &'a Index, expression: impl AsRef<[u8]>) -> Result<RegexSearch<'a>>;
        score(this: &Index, text: impl AsRef<[u8]>) -> Result<Vec<Score>>;
        count(this: &Index, pattern: impl AsRef<[u8]>) -> Result<u64>;
        locate(this: &'a Index, pattern: impl AsRef<[u8]>) -> Result<Matches<'a>>;
        locate_with(this: &'a Index, pattern: impl AsRef<[u8]>, matching: Matching, limit: u64)
            -> Result<Matches<'a>>;
        search(this: &'a Index, pattern: impl AsRef<[u8]>) -> Result<Answer<'a>>;
        search_with(this: &'a Index, pattern: impl AsRef<[u8]>, matching: Matching)
            -> Result<Answer<'a>>;
        select(this: &Index, selection: &Selection, visit: impl FnMut(Document) -> Result<()>)
            -> Result<()>;
        document(this: &Index, number: u64) -> Result<Document>;
        fields(this: &Index, document: &Document) -> Result<String>;
        documents(this: &'a Index) -> impl Shared<Result<Document>> + use<'a>;
        document_named(this: &Index, name: impl AsRef<[u8]>) -> Result<Document>;
        extract(this: &Index, document: &Document, range: impl RangeBounds<u64>) -> Result<Vec<u8>>;
        extract_to(this: &Index, document: &Document, range: impl RangeBounds<u64>, out: impl Write)
            -> Result<()>;
        extract_ids(this: &Index, document: &Document, range: impl RangeBounds<u64>)
            -> Result<Vec<u32>>;
        open(path: impl AsRef<Path>) -> Result<Index>;
        open_with(path: impl AsRef<Path>, options: Options) -> Result<Index>;
        open_segment(path: impl AsRef<Path>, segment: usize, options: Options) -> Result<Index>;
        info(this: &Index) -> Info;
        stats(this: &Index) -> QueryStats;
        ids(this: &Index, ids: impl AsRef<[u32]>) -> Result<Ids>;
        parse_ids(this: &Index, text: impl AsRef<[u8]>) -> Result<Ids>;
        tokenize(this: &Index, pattern: impl AsRef<[u8]>) -> Result<Vec<u32>>;
        decode(this: &Index, ids: impl AsRef<[u32]>) -> Result<String>;
        token(this: &Index, id: u32) -> Result<String>;
        verify(this: &Index) -> Result<()>;
    }
    index_builder: IndexBuilder {
        new(output: impl Into<PathBuf>) -> IndexBuilder<'a>;
        options(this: IndexBuilder<'a>, options: Options) -> IndexBuilder<'a>;
        algorithm(this: IndexBuilder<'a>, algorithm: Algorithm) -> IndexBuilder<'a>;
        starts(this: IndexBuilder<'a>, starts: Starts) -> IndexBuilder<'a>;
        tokenizer(this: IndexBuilder<'a>, path: impl Into<PathBuf>) -> IndexBuilder<'a>;
        force(this: IndexBuilder<'a>, force: bool) -> IndexBuilder<'a>;
        skip_if_built(this: IndexBuilder<'a>, skip_if_built: bool) -> IndexBuilder<'a>;
        input(this: IndexBuilder<'a>, input: InputOptions) -> IndexBuilder<'a>;
        ignore_case(this: IndexBuilder<'a>, ignore_case: bool) -> IndexBuilder<'a>;
        normalize(this: IndexBuilder<'a>, form: Normalization) -> IndexBuilder<'a>;
        shard(this: IndexBuilder<'a>, shard: u64, shards: u64) -> IndexBuilder<'a>;
        path(this: IndexBuilder<'a>, path: impl Into<PathBuf>) -> IndexBuilder<'a>;
        reader(this: IndexBuilder<'a>, name: impl Into<PathBuf>, reader: impl Read + 'a)
            -> IndexBuilder<'a>;
        documents<N: AsRef<[u8]>, T: AsRef<[u8]>>(this: IndexBuilder<'a>,
            documents: impl IntoIterator<Item = (N, T)> + 'a) -> IndexBuilder<'a>;
        id_documents<N: AsRef<[u8]>, T: AsRef<[u32]>>(this: IndexBuilder<'a>,
            documents: impl IntoIterator<Item = (N, T)> + 'a) -> IndexBuilder<'a>;
        build(this: IndexBuilder<'a>) -> Result<BuildReport>;
        add(this: IndexBuilder<'a>) -> Result<BuildReport>;
        dry_run(this: IndexBuilder<'a>) -> Result<Estimate>;
        discard(output: impl AsRef<Path>) -> Result<bool>;
        discard_with(output: impl AsRef<Path>, options: Options) -> Result<bool>;
    }
    input_options: InputOptions {
        new() -> InputOptions;
        format(this: InputOptions, format: Format) -> InputOptions;
        field(this: InputOptions, name: impl Into<String>) -> InputOptions;
        id_field(this: InputOptions, name: impl Into<String>) -> InputOptions;
        keep_fields(this: InputOptions, names: impl IntoIterator<Item = impl Into<String>>)
            -> InputOptions;
        eos(this: InputOptions, id: u32) -> InputOptions;
        on_error(this: InputOptions, on_error: OnError) -> InputOptions;
        include(this: InputOptions, glob: impl Into<String>) -> InputOptions;
        exclude(this: InputOptions, glob: impl Into<String>) -> InputOptions;
        gitignore(this: InputOptions, obeys_gitignore: bool) -> InputOptions;
        encoding(this: InputOptions, label: &str) -> Result<InputOptions>;
        without_globs(this: &InputOptions) -> InputOptions;
    }
    match_options: MatchOptions {
        new(min_len: u64) -> MatchOptions;
        both_strands(this: MatchOptions, both_strands: bool) -> MatchOptions;
        max_count(this: MatchOptions, max_count: u64) -> MatchOptions;
    }
    matching: Matching {
        new() -> Matching;
        both_strands(this: Matching, both_strands: bool) -> Matching;
        whole_words(this: Matching, whole_words: bool) -> Matching;
        mismatches(this: Matching, mismatches: u32) -> Matching;
        wildcard(this: Matching, wildcard: u8) -> Matching;
        iupac(this: Matching, iupac: bool) -> Matching;
    }
    merge_builder: MergeBuilder {
        new(output: impl Into<PathBuf>) -> MergeBuilder;
        inputs<P: AsRef<Path>>(this: MergeBuilder, indexes: impl IntoIterator<Item = P>)
            -> MergeBuilder;
        force(this: MergeBuilder, force: bool) -> MergeBuilder;
        options(this: MergeBuilder, options: Options) -> MergeBuilder;
        build(this: MergeBuilder) -> Result<ChangeReport>;
    }
    mum_finder: MumFinder {
        new(reference: impl Into<PathBuf>, query: impl Into<PathBuf>) -> MumFinder;
        min_len(this: MumFinder, min_len: u64) -> MumFinder;
        both_strands(this: MumFinder, both_strands: bool) -> MumFinder;
        uniqueness(this: MumFinder, uniqueness: Uniqueness) -> MumFinder;
        only_bases(this: MumFinder, only_bases: bool) -> MumFinder;
        forward_positions(this: MumFinder, forward_positions: bool) -> MumFinder;
        input(this: MumFinder, input: InputOptions) -> MumFinder;
        options(this: MumFinder, options: Options) -> MumFinder;
        find(this: MumFinder) -> Result<Mums>;
    }
    mums: Mums {
        references(this: &'a Mums) -> impl Shared<Result<Document>> + use<'a>;
        for_each(this: Mums, begin: impl FnMut(&Document, Strand) -> Result<()>,
            found: impl FnMut(Mum) -> Result<()>) -> Result<Transfers>;
        for_each_until<B>(this: Mums,
            begin: impl FnMut(&Document, Strand) -> Result<ControlFlow<B>>,
            found: impl FnMut(Mum) -> Result<ControlFlow<B>>) -> Result<ControlFlow<B, Transfers>>;
    }
    next_options: NextOptions {
        new() -> NextOptions;
        top(this: NextOptions, count: u64) -> NextOptions;
        backoff(this: NextOptions, backs_off: bool) -> NextOptions;
    }
    options: Options {
        new() -> Options;
        memory(this: Options, bytes: u64) -> Options;
        block_size(this: Options, bytes: u64) -> Options;
        threads(this: Options, threads: usize) -> Options;
        io(this: Options, io: Io) -> Options;
        tmp_dir(this: Options, folder: impl Into<PathBuf>) -> Options;
        max_disk(this: Options, bytes: u64) -> Options;
        cache(this: Options, bytes: u64) -> Options;
        on_event(this: Options, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Options;
        on_transfer(this: Options, tracer: impl Fn(Transfer<'_>) + Send + Sync + 'static)
            -> Options;
        stop_when(this: Options, stop: impl Fn() -> bool + Send + Sync + 'static) -> Options;
        memory_limit(this: &Options) -> u64;
    }
    output_file: OutputFile {
        create(path: impl AsRef<Path>, options: Options) -> Result<OutputFile>;
        replace(path: impl AsRef<Path>, options: Options) -> Result<OutputFile>;
        publish(this: OutputFile) -> Result<()>;
        abandon_all();
    }
    pattern_reader: PatternReader {
        new(name: impl Into<PathBuf>, reader: impl Read + 'a) -> PatternReader<'a>;
        open(path: impl Into<PathBuf>) -> Result<PatternReader<'a>>;
        input(this: PatternReader<'a>, input: InputOptions) -> PatternReader<'a>;
        options(this: PatternReader<'a>, options: Options) -> PatternReader<'a>;
        wildcard(this: PatternReader<'a>, wildcard: u8) -> PatternReader<'a>;
        for_each(this: PatternReader<'a>, visit: impl FnMut(Pattern<'_>) -> Result<()>)
            -> Result<()>;
    }
    regex_search: RegexSearch {
        plan(this: &'a RegexSearch<'_>) -> &'a RegexPlan;
        count(this: &RegexSearch<'a>) -> Result<u64>;
        matches(this: &'a RegexSearch<'_>) -> impl Iterator<Item = Result<Match>> + Unpin + 'a;
        sample(this: &'a RegexSearch<'_>, count: u64, seed: u64)
            -> Result<impl Iterator<Item = Result<Match>> + Unpin + 'a>;
    }
    score: Score {
        probability(this: &Score) -> f64;
    }
    selection: Selection {
        new<P: AsRef<[u8]>>(patterns: impl IntoIterator<Item = P>) -> Selection;
        without(this: Selection, pattern: impl AsRef<[u8]>) -> Selection;
        within(this: Selection, distance: u64) -> Selection;
        matching(this: Selection, matching: Matching) -> Selection;
        regex(this: Selection, is_regex: bool) -> Selection;
    }
    stretches: Stretches {
        for_each_length(this: &mut Stretches<'a>, visit: impl FnMut(u64) -> Result<()>)
            -> Result<()>;
        text(this: &mut Stretches<'a>, range: Range<u64>) -> Result<Vec<u8>>;
    }
    suffix_array_builder: SuffixArrayBuilder {
        new(text: impl Into<PathBuf>, output: impl Into<PathBuf>) -> SuffixArrayBuilder<'a>;
        from_reader(name: impl Into<PathBuf>, reader: impl Read + 'a, output: impl Into<PathBuf>)
            -> SuffixArrayBuilder<'a>;
        lcp(this: SuffixArrayBuilder<'a>, output: impl Into<PathBuf>) -> SuffixArrayBuilder<'a>;
        bwt(this: SuffixArrayBuilder<'a>, output: impl Into<PathBuf>) -> SuffixArrayBuilder<'a>;
        width(this: SuffixArrayBuilder<'a>, width: Width) -> SuffixArrayBuilder<'a>;
        algorithm(this: SuffixArrayBuilder<'a>, algorithm: Algorithm) -> SuffixArrayBuilder<'a>;
        options(this: SuffixArrayBuilder<'a>, options: Options) -> SuffixArrayBuilder<'a>;
        build(this: SuffixArrayBuilder<'a>) -> Result<BuildReport>;
    }
    tally: Tally {
        fields(this: &Tally) -> [(&'static str, u64); 7];
    }
    transaction: Transaction {
        insert(this: &mut Transaction<'a>, string: impl AsRef<[u8]>) -> Result<bool>;
        remove(this: &mut Transaction<'a>, string: impl AsRef<[u8]>) -> Result<bool>;
    }
}
