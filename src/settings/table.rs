//! The rows, in groups that a command or a call takes whole. Those about input are in `input/table.rs`.

use crate::analysis::{MatchOptions, MumFinder, Uniqueness};
use crate::build::IndexBuilder;
use crate::clean::{Cleaner, Mode, Snap};
use crate::error::Result;
use crate::input::{Format, InputOptions, input_settings};
use crate::options::{Io, Options};
use crate::query::Matching;
use crate::setting::{Group, Setting, group};
use crate::size::Size;
use crate::suffix::Algorithm;
use crate::text::{Normalization, Starts};
use std::path::PathBuf;

group! {
    /// What any job may use.
    Resources(options: Options) -> Options;
    /// All that the command may hold, such as 64M or 1.5GiB [default: half of what is available]
    memory: Size, shown "SIZE", short 'M' => options.memory(memory.0);
    /// The unit of transfer: a power of two from 512 to 1M, fixed when an index is built [default: 4K]
    block_size: Size, shown "SIZE", short 'B' => options.block_size(block_size.0);
    /// The most threads that compute at once [default: all cores]
    threads: usize, shown "N" => options.threads(threads);
    /// The folder for temporary files [default: beside the output]
    tmp_dir: PathBuf, shown "DIR" => options.tmp_dir(tmp_dir);
    /// The most disk for temporary files and the output together; a build then takes more passes
    max_disk: Size, shown "SIZE" => options.max_disk(max_disk.0);
    /// How blocks move: buffered, direct or mmap
    io: Io, shown "MODE", default "buffered" => options.io(io);
}

group! {
    /// What only an open index uses.
    Caching(options: Options) -> Options;
    /// The part of the memory that keeps blocks from one query to the next [default: a quarter]
    cache: Size, shown "SIZE" => options.cache(cache.0);
}

group! {
    /// What a build or an addition makes of its documents.
    Indexing<'a>(builder: IndexBuilder<'a>) -> IndexBuilder<'a>;
    /// How to sort suffixes: auto, dc3, dc7, dc13, dc21, dc31 or doubling
    algorithm: Algorithm, shown "NAME", default "auto" => builder.algorithm(algorithm);
    /// Index tokens, by this Hugging Face tokenizer.json, which is stored in the index [add follows the index]
    tokenizer: PathBuf, shown "FILE" => builder.tokenizer(tokenizer);
    /// Where a match may begin: bytes (anywhere) or words (never inside one) [default: bytes; add follows the index]
    starts: Starts, shown "NAME" => builder.starts(starts);
    /// Make searches ignore the case of ASCII letters; the text keeps its own
    ignore_case: bool => builder.ignore_case(ignore_case);
    /// Bring the text and all later patterns into a Unicode form: nfc or nfkc [add follows the index]
    normalize: Normalization, shown "FORM" => builder.normalize(normalize);
}

group! {
    /// What a build does about an index at its output.
    Replacing<'a>(builder: IndexBuilder<'a>) -> IndexBuilder<'a>;
    /// Replace an index at the output, once the new one is whole
    force: bool => builder.force(force);
    /// Succeed if the output is already the index of this input, as after a requeued job
    skip_if_built: bool, excludes "force" => builder.skip_if_built(skip_if_built);
}

group! {
    /// What matches a pattern.
    SearchRules(matching: Matching) -> Matching;
    /// Match whole words only: no letter, digit, combining mark or underscore on either side
    word: bool => matching.whole_words(word);
    /// Also match each pattern's reverse complement
    both_strands: bool => matching.both_strands(both_strands);
    /// Let up to K bytes of a match differ
    mismatches: u32, shown "K", default "0" => matching.mismatches(mismatches);
    /// Let this byte of a pattern match any byte: a character, or two hexadecimal digits
    wildcard: u8, shown "BYTE" => matching.wildcard(wildcard);
    /// Let an IUPAC code of a pattern, such as R or N, match each base that it stands for
    iupac: bool => matching.iupac(iupac);
}

group! {
    /// Which stretches of a text are found.
    StretchRules(options: MatchOptions) -> MatchOptions;
    /// A stretch also occurs where its reverse complement does
    both_strands: bool => options.both_strands(both_strands);
    /// Leave out the stretches that occur more than C times
    max_count: u64, shown "C" => options.max_count(max_count);
}

group! {
    /// Which matches of two genomes are found.
    MumRules(finder: MumFinder) -> MumFinder;
    /// Also match the query's reverse complement; those positions count in that complement
    both_strands: bool, short 'b' => finder.both_strands(both_strands);
    /// Matches need only be unique in the reference, as is mummer's default
    mumreference: bool, excludes "maxmatch"
        => if mumreference { finder.uniqueness(Uniqueness::Reference) } else { finder };
    /// All maximal matches, unique or not
    maxmatch: bool => if maxmatch { finder.uniqueness(Uniqueness::Neither) } else { finder };
    /// Count positions on the reverse strand in the query as it is, as mummerplot needs
    forward_positions: bool, short 'c' => finder.forward_positions(forward_positions);
    /// Let only A, C, G and T match
    only_bases: bool, short 'n' => finder.only_bases(only_bases);
}

group! {
    /// What a cleaning writes.
    Cleaning(cleaner: Cleaner) -> Cleaner;
    /// What becomes of the ranges: cut them out, mark them in a field remove_ranges, or drop their records
    mode: Mode, shown "NAME", default "cut" => cleaner.mode(mode);
    /// Shrink each range to whole characters (bytes), words or lines
    snap: Snap, shown "NAME", default "bytes" => cleaner.snap(snap);
    /// Leave out a record that a cut leaves with fewer bytes
    min_remaining: u64, shown "N", default "1" => cleaner.min_remaining(min_remaining);
    /// Write into a folder that is not empty, and replace its files of the same names
    force: bool => cleaner.force(force);
}

group! {
    /// How a cleaning's test set is read otherwise than its corpus.
    TestSet(input: InputOptions) -> Result<InputOptions>;
    /// The field with the test set's text [default: as --field]
    against_field: String, shown "NAME", needs "against" => input.field(against_field);
    /// The test set's format, any that build reads [default: as --format]
    against_format: Format, shown "NAME", needs "against" => input.format(against_format);
    /// The test set's encoding [default: as --encoding]
    against_encoding: String, shown "NAME", needs "against" => input.encoding(&against_encoding)?;
}

/// Every row. A name may stand in several groups.
pub fn all() -> impl Iterator<Item = &'static Setting> {
    let groups = [
        Resources::SETTINGS,
        Caching::SETTINGS,
        Indexing::SETTINGS,
        Replacing::SETTINGS,
        SearchRules::SETTINGS,
        StretchRules::SETTINGS,
        MumRules::SETTINGS,
        Cleaning::SETTINGS,
        TestSet::SETTINGS,
    ];
    groups.into_iter().flatten().chain(input_settings())
}
