//! What the names of files say.

use crate::input::Format;
use crate::input::containers::codec::Codec;
use std::ffi::OsStr;
use std::path::Path;

/// A name's endings, in lower case.
pub struct Name {
    pub compression: Option<Codec>,
    /// The last, or the one before that of a compression.
    pub ending: String,
}

impl Name {
    pub fn of(path: &Path) -> Name {
        let last_of = |path: &Path| {
            path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
        };
        let last = last_of(path);
        let compression = Codec::named(&last);
        let ending = match compression {
            Some(_) if last.starts_with('t') => "tar".to_owned(),
            Some(_) => last_of(&path.with_extension("")),
            None => last,
        };
        Name { compression, ending }
    }

    pub fn format(&self) -> Option<Format> {
        Some(match self.ending.as_str() {
            "fa" | "fasta" | "fna" | "faa" | "ffn" | "frn" | "fas" | "fsa" | "mfa" => Format::Fasta,
            "fq" | "fastq" => Format::Fastq,
            "jsonl" | "ndjson" | "ldjson" => Format::Jsonl,
            "json" => Format::Json,
            "csv" => Format::Csv,
            "tsv" => Format::Tsv,
            "parquet" => Format::Parquet,
            "arrow" | "feather" => Format::Arrow,
            "warc" | "wet" => Format::Warc,
            _ => return None,
        })
    }

    pub fn is_columns(&self) -> bool {
        matches!(self.format(), Some(Format::Parquet | Format::Arrow))
    }

    /// Whether a file that is found in a folder is taken for one of ids.
    pub fn may_have_ids(&self) -> bool {
        matches!(
            self.ending.as_str(),
            "bin" | "npy" | "ds" | "dat" | "ids" | "tok" | "tokens" | "u16" | "u32"
        )
    }

    /// Whether Megatron, datatrove, Dolma or nanoGPT puts such a file beside its ids.
    pub fn accompanies_ids(&self) -> bool {
        matches!(self.ending.as_str(), "idx" | "index" | "loss" | "metadata" | "csv" | "pkl")
    }

    pub fn is_archive(&self) -> bool {
        matches!(self.ending.as_str(), "tar" | "zip")
    }
}

pub fn is_version_control(name: &OsStr) -> bool {
    [".git", ".hg", ".svn", ".bzr", ".jj"].iter().any(|own| name == *own)
}

/// Whether a file of this name makes its folder, and those below, a source tree.
pub fn is_source_code(name: &OsStr) -> bool {
    const ENDINGS: [&str; 30] = [
        "c", "cc", "cpp", "cs", "css", "cxx", "dart", "ex", "go", "h", "hpp", "hs", "java", "jl",
        "js", "jsx", "kt", "lua", "mjs", "ml", "php", "pl", "py", "rb", "rs", "scala", "swift",
        "ts", "tsx", "zig",
    ];
    const NAMES: [&str; 8] = [
        "Makefile",
        "CMakeLists.txt",
        "Cargo.toml",
        "package.json",
        "tsconfig.json",
        "pyproject.toml",
        "go.mod",
        "pom.xml",
    ];
    NAMES.iter().any(|own| name == *own)
        || Path::new(name)
            .extension()
            .is_some_and(|ending| ENDINGS.iter().any(|own| ending == *own))
}

pub const ACCOMPANIES_DATASET: &str = "it only accompanies the dataset";

/// Whether Hugging Face or Spark has put a file of this name beside a dataset's tables. `has` says whether
/// the same folder has a name.
pub fn describes_dataset(name: &OsStr, is_beside_tables: bool, has: impl Fn(&str) -> bool) -> bool {
    match name.to_str().unwrap_or_default() {
        "dataset_dict.json" => true,
        "dataset_info.json" | "state.json" => is_beside_tables && has("dataset_info.json"),
        "_SUCCESS" | "_metadata" | "_common_metadata" => is_beside_tables,
        name if name.starts_with('.') && name.ends_with(".crc") => is_beside_tables,
        // What `map` and `filter` leave there are copies of the rows.
        name => {
            let fingerprint = name
                .strip_prefix("cache-")
                .filter(|_| name.ends_with(".arrow"))
                .and_then(|rest| rest.get(..16));
            fingerprint.is_some_and(|own| own.bytes().all(|byte| byte.is_ascii_hexdigit()))
                && has("dataset_info.json")
        }
    }
}
