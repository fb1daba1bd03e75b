//! The files that a command names, and the clashes among them that would lose one.

use super::paths::{check_not_reserved, is_dash, is_open_as, is_same_file, is_stream, resolve};
use super::print::{report, stats};
use super::usage::usage;
use sbtree::Result;
use std::path::{Path, PathBuf};

fn named_twice(path: &Path) -> sbtree::Error {
    usage(format!(
        "{} is named twice: the input, each output and each report need a file of their own",
        path.display()
    ))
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
