//! Keyword arguments, which fill the groups of the library's table of settings.

use crate::errors::raise;
use crate::notices::Notices;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use sbtree::settings::{
    Caching, Cutting, Fields, Group, Kind, Reading, Resources, SearchRules, StretchRules, Typed,
    Value,
};
use sbtree::{InputOptions, MatchOptions, Matching, Options};
use std::collections::HashMap;
use std::path::PathBuf;

/// What `encode_settings` makes of a keyword's value.
#[derive(FromPyObject)]
enum Given {
    Flag(bool),
    Number(u64),
    Text(String),
    List(Vec<String>),
    /// A name that is not UTF-8.
    Path(PathBuf),
}

impl Given {
    fn into_value(self, kind: Kind) -> Value {
        let value = match self {
            Given::Flag(is_on) => Value::Flag(is_on),
            Given::Number(number) => Value::Number(number),
            Given::Text(text) => Value::Text(text),
            Given::List(items) => Value::List(items),
            Given::Path(path) => Value::Path(path),
        };
        match kind {
            // An empty string stands for no item.
            Kind::List => {
                Value::List(value.into_items().into_iter().filter(|own| !own.is_empty()).collect())
            }
            _ => value,
        }
    }
}

pub fn to_python(py: Python, value: Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Flag(is_on) => is_on.into_py_any(py),
        Value::Number(number) => number.into_py_any(py),
        Value::Text(text) => text.into_py_any(py),
        Value::Path(path) => path.into_py_any(py),
        Value::List(items) => items.into_py_any(py),
    }
}

pub fn unexpected(name: &str) -> PyErr {
    PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))
}

/// The keywords that nothing has taken yet.
#[derive(FromPyObject)]
pub struct Settings(HashMap<String, Given>);

impl Settings {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Takes the keywords of a group.
    pub fn group<G: Group>(&mut self) -> PyResult<G> {
        let mut turned_on = Vec::new();
        let group = G::gather(|setting| {
            let value = self.0.remove(setting.name)?.into_value(setting.kind);
            if setting.kind == Kind::Flag && bool::from_value(value.clone()).is_ok_and(|on| on) {
                turned_on.push(setting.name);
            }
            Some(value)
        });
        let mut pairs = G::SETTINGS.iter().filter_map(|own| Some([own.name, own.excludes?]));
        match pairs.find(|pair| pair.iter().all(|name| turned_on.contains(name))) {
            Some([one, other]) => {
                Err(PyValueError::new_err(format!("`{one}` and `{other}` exclude each other")))
            }
            None => group.map_err(raise),
        }
    }

    /// Takes a keyword that only Python has, and so has no row in the table.
    pub fn take<T: Typed>(&mut self, name: &str) -> PyResult<Option<T>> {
        let value = self.0.remove(name).map(|given| T::from_value(given.into_value(T::KIND)));
        value.transpose().map_err(|cause| PyValueError::new_err(format!("{name}: {cause}")))
    }

    /// For an open index, and for the changes that get its keywords.
    pub fn options(&mut self) -> PyResult<Options> {
        let options = self.group::<Resources>()?.apply(Options::new());
        Ok(self.group::<Caching>()?.apply(options))
    }

    /// For a job that answers no queries.
    pub fn job_options(&mut self, notices: &Notices) -> PyResult<Options> {
        if self.has("cache") {
            notices.add("`cache` has no effect: only the queries of an open index use it");
        }
        self.options().map(|options| notices.listen(options))
    }

    pub fn input(&mut self) -> PyResult<InputOptions> {
        let input = self.files()?;
        let input = self.group::<Cutting>()?.apply(input);
        Ok(self.group::<Fields>()?.apply(input))
    }

    /// The settings of input that do not depend on its format.
    pub fn files(&mut self) -> PyResult<InputOptions> {
        self.group::<Reading>()?.apply(InputOptions::new()).map_err(raise)
    }

    pub fn match_options(&mut self, min_length: u64) -> PyResult<MatchOptions> {
        Ok(self.group::<StretchRules>()?.apply(MatchOptions::new(min_length)))
    }

    /// The rules, and whether patterns are expressions, which take no others.
    pub fn matching_or_regex(mut self) -> PyResult<(Matching, bool)> {
        let is_regex = self.take("regex")?.unwrap_or(false);
        let rules = if is_regex { SearchRules::default() } else { self.group()? };
        self.finish().map(|()| (rules.apply(Matching::new()), is_regex))
    }

    /// Fails if a keyword is left that nothing has taken.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().next().map_or(Ok(()), |name| Err(unexpected(name)))
    }
}
