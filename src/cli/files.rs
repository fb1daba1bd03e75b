//! The files that a command names, and the clashes among them that would lose one.

use super::print::{report, stats};
use super::usage::usage;
use sbtree::{Index, Result};
use std::fs::{self, File, Metadata};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` leads to the file or pipe that `stream` has open.
pub fn is_open_as(path: &Path, stream: impl AsFd) -> bool {
    let open = stream.as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata());
    is_same_inode(open.ok(), path.metadata().ok())
}

fn is_same_inode(a: Option<Metadata>, b: Option<Metadata>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a.dev() == b.dev() && a.ino() == b.ino())
}

/// Where a write to `path` lands, even if there is no file yet.
fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or(path.to_owned());
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or(path)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    is_same_inode(a.metadata().ok(), b.metadata().ok()) || resolve(a) == resolve(b)
}

fn named_twice(path: &Path) -> sbtree::Error {
    usage(format!(
        "{} is named twice: the input, each output and each report need a file of their own",
        path.display()
    ))
}

/// Refuses a path that an index keeps for itself.
pub fn check_not_reserved(path: &Path) -> Result<()> {
    Index::owner_of(resolve(path)).map_or(Ok(()), |index| {
        Err(usage(format!("{} belongs to the index {}", path.display(), index.display())))
    })
}

#[derive(Default)]
pub struct Files {
    /// Files and folders; `-` is standard input.
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
    /// Whether an output may be `-`.
    can_stream: bool,
}

impl Files {
    pub fn reading(inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Files {
        Files { inputs: inputs.into_iter().map(Into::into).collect(), ..Files::default() }
    }

    pub fn writing(mut self, outputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Files {
        self.outputs.extend(outputs.into_iter().map(Into::into));
        self
    }

    pub fn or_standard_output(self) -> Files {
        Files { can_stream: true, ..self }
    }

    /// The checks that the library cannot make, since it knows no standard streams.
    pub fn check_outputs(&self) -> Result<()> {
        for output in &self.outputs {
            if is_dash(output) && !self.can_stream {
                return Err(usage(
                    "this cannot be written to standard output: name a path (./- is one called -)",
                ));
            }
            if self.is_standard_input(output) {
                return Err(named_twice(output));
            }
        }
        Ok(())
    }

    pub fn check_reports(&self, stats: Option<&Path>, trace: Option<&Path>) -> Result<()> {
        if let Some(path) = stats {
            self.check_report(path, trace)?;
            // Statistics are written last, so only a file that is there already is an input.
            if path.is_file() && !stats::is_earlier_report(path) {
                self.check_outside_inputs(path)?;
            }
        }
        trace.map_or(Ok(()), |path| {
            self.check_report(path, None)?;
            self.check_outside_inputs(path)
        })
    }

    fn check_report(&self, path: &Path, other_report: Option<&Path>) -> Result<()> {
        if report::is_standard_output(path) && self.outputs.iter().any(|output| is_dash(output)) {
            return Err(named_twice(Path::new("standard output")));
        }
        if path.is_dir() && !is_dash(path) {
            return Err(usage(format!("{} is a folder: a report needs a file", path.display())));
        }
        if is_stream(path) {
            return Ok(());
        }
        let named = self.inputs.iter().chain(&self.outputs).map(PathBuf::as_path);
        // Two reports may follow each other on standard output, wherever that leads.
        let other_report = other_report.filter(|_| !report::is_standard_output(path));
        let mut others = named.chain(other_report).filter(|other| !is_dash(other));
        if self.is_standard_input(path) || others.any(|other| is_same_file(other, path)) {
            return Err(named_twice(path));
        }
        check_not_reserved(path)
    }

    fn check_outside_inputs(&self, path: &Path) -> Result<()> {
        if is_stream(path) {
            return Ok(());
        }
        // A link in a folder is read as the file that it leads to.
        let link_folder = path.parent().map(|folder| resolve(&Path::new(".").join(folder)));
        let places = [Some(resolve(path)), link_folder];
        let holds_it = |input: &&PathBuf| {
            input.is_dir() && places.iter().flatten().any(|place| place.starts_with(resolve(input)))
        };
        self.inputs.iter().find(holds_it).map_or(Ok(()), |input| {
            Err(usage(format!(
                "{} is inside the input {}: write the report elsewhere",
                path.display(),
                input.display()
            )))
        })
    }

    fn is_standard_input(&self, path: &Path) -> bool {
        self.inputs.iter().any(|input| is_dash(input))
            && path.is_file()
            && is_open_as(path, std::io::stdin())
    }
}

/// Whether `path` is a pipe, a terminal or the like, where a write replaces nothing.
fn is_stream(path: &Path) -> bool {
    is_dash(path) || path.metadata().is_ok_and(|found| !found.is_file())
}
