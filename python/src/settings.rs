//! Keyword arguments, which arrive as strings and are parsed as the command's flags are.

use crate::errors::raise;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use sbtree::{InputOptions, MatchOptions, Matching, Options, Size};
use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

#[derive(FromPyObject)]
pub struct Settings(HashMap<String, String>);

impl Settings {
    pub fn take<T: FromStr<Err: Display>>(&mut self, name: &str) -> PyResult<Option<T>> {
        let parse = |value: String| {
            value.parse().map_err(|cause| PyValueError::new_err(format!("{name}: {cause}")))
        };
        self.0.remove(name).map(parse).transpose()
    }

    pub fn flag(&mut self, name: &str) -> PyResult<bool> {
        Ok(self.take(name)?.unwrap_or(false))
    }

    /// A setting that is one string or several, which arrive with NULs between them.
    fn list(&mut self, name: &str) -> Vec<String> {
        let joined = self.0.remove(name).unwrap_or_default();
        joined.split('\0').filter(|item| !item.is_empty()).map(str::to_owned).collect()
    }

    /// Applies a setting to `target`, if it was given.
    pub fn apply<T: FromStr<Err: Display>, S>(
        &mut self,
        name: &str,
        target: S,
        set: impl Fn(S, T) -> S,
    ) -> PyResult<S> {
        Ok(self.take(name)?.into_iter().fold(target, set))
    }

    pub fn options(&mut self) -> PyResult<Options> {
        let options =
            self.apply("memory", Options::new(), |options, Size(bytes)| options.memory(bytes))?;
        let options =
            self.apply("block_size", options, |options, Size(bytes)| options.block_size(bytes))?;
        let options = self.apply("cache", options, |options, Size(bytes)| options.cache(bytes))?;
        let options =
            self.apply("tmp_dir", options, |options, folder: String| options.tmp_dir(folder))?;
        let options =
            self.apply("max_disk", options, |options, Size(bytes)| options.max_disk(bytes))?;
        let options = self.apply("threads", options, Options::threads)?;
        self.apply("io", options, Options::io)
    }

    pub fn input(&mut self) -> PyResult<InputOptions> {
        let input = self.files()?;
        let input = self.apply("format", input, InputOptions::format)?;
        let input = self.apply("eos", input, InputOptions::eos)?;
        let input = self.apply("field", input, |input, name: String| input.field(name))?;
        self.apply("id_field", input, |input, name: String| input.id_field(name))
    }

    pub fn kept_fields(&mut self) -> Vec<String> {
        self.list("keep_fields")
            .iter()
            .flat_map(|names| names.split(','))
            .map(|name| name.trim().to_owned())
            .collect()
    }

    /// The settings of input that do not depend on its format.
    pub fn files(&mut self) -> PyResult<InputOptions> {
        let input = self.apply("on_error", InputOptions::new(), InputOptions::on_error)?;
        let input = self.list("include").into_iter().fold(input, InputOptions::include);
        let input = self.list("exclude").into_iter().fold(input, InputOptions::exclude);
        let input = input.gitignore(self.flag("gitignore")?);
        self.take::<String>("encoding")?
            .iter()
            .try_fold(input, |input, label| input.encoding(label))
            .map_err(raise)
    }

    pub fn match_options(&mut self, min_length: u64) -> PyResult<MatchOptions> {
        let options = MatchOptions::new(min_length).both_strands(self.flag("both_strands")?);
        self.apply("max_count", options, MatchOptions::max_count)
    }

    /// The rules, and whether patterns are expressions, which take no others.
    pub fn matching_or_regex(mut self) -> PyResult<(Matching, bool)> {
        match self.flag("regex")? {
            true => self.finish().map(|()| (Matching::new(), true)),
            false => Ok((self.matching()?, false)),
        }
    }

    fn matching(mut self) -> PyResult<Matching> {
        let matching = Matching::new()
            .iupac(self.flag("iupac")?)
            .whole_words(self.flag("word")?)
            .both_strands(self.flag("both_strands")?);
        let matching = self.apply("mismatches", matching, Matching::mismatches)?;
        let matching = self.apply("wildcard", matching, Matching::wildcard)?;
        self.finish().map(|()| matching)
    }

    /// Fails if a keyword is left that nothing has taken.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().next().map_or(Ok(()), |name| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")))
        })
    }
}
