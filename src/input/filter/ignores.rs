//! The lists in `.gitignore` files. They are matched as they are written and never compiled, so a list
//! takes no more memory than its file has bytes.

use super::rule::{Rule, trimmed};
use super::wildcards::matches;
use crate::error::{Error, IoContext, Result};
use crate::input::detect::is_version_control;
use crate::input::peek::{flaw, locate, unwrapped};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// All lists that apply at once.
const MOST_LIST_BYTES: u64 = 256 << 10;

/// The `.gitignore` files of a folder and of those above it, or of a whole archive.
#[derive(Default)]
pub struct Ignores(Vec<List>);

struct List {
    /// The folder that it speaks of. If that is above the root, the way from there to the root instead.
    folder: PathBuf,
    way_down: PathBuf,
    /// One a line, without comments and the spaces at the end.
    patterns: Vec<u8>,
    /// Those of its file.
    bytes: u64,
}

impl List {
    /// Whether it ignores a path or takes it back, if it speaks of it. The last pattern that does decides.
    fn verdict(&self, path: &Path, is_folder: bool) -> Option<bool> {
        let below = path.strip_prefix(&self.folder).ok().filter(|own| own.file_name().is_some())?;
        let below = self.way_down.join(below);
        let mut rules = self.patterns.rsplit(|&byte| byte == b'\n').map(Rule::of);
        rules.find_map(|rule| rule.verdict(below.as_os_str().as_bytes(), is_folder, matches))
    }
}

fn patterns_of(text: &[u8]) -> Vec<u8> {
    let mut patterns = Vec::with_capacity(text.len() + 1);
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    for line in text.split(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#")) {
        let line = trimmed(line.strip_suffix(b"\r").unwrap_or(line));
        if !line.is_empty() {
            patterns.extend(line.iter().chain(b"\n"));
        }
    }
    patterns
}

impl Ignores {
    /// Those that the repository around `root` has for it, if there is one.
    pub fn above(root: &Path) -> Result<Ignores> {
        let mut ignores = Ignores::default();
        let root = root.canonicalize().or_cannot("open", root)?;
        let folders: Vec<_> = root.ancestors().collect();
        let Some(top) = folders.iter().position(|folder| folder.join(".git").exists()) else {
            return Ok(ignores);
        };
        let lists = folders[1..=top].iter().rev().map(|&folder| (folder, ".gitignore"));
        for (folder, name) in [(folders[top], ".git/info/exclude")].into_iter().chain(lists) {
            ignores.add_file(
                Path::new(""),
                root.strip_prefix(folder).unwrap_or(&root),
                &folder.join(name),
            )?;
        }
        Ok(ignores)
    }

    /// Adds the list in `file`, if there is one.
    pub fn add_file(&mut self, folder: &Path, way_down: &Path, file: &Path) -> Result<()> {
        match File::open(file) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(())
            }
            opened => self
                .add(folder, way_down, opened.or_cannot("open", file)?)
                .map_err(|error| locate(error, file)),
        }
    }

    pub fn add(&mut self, folder: &Path, way_down: &Path, list: impl Read) -> Result<()> {
        let room = MOST_LIST_BYTES - self.0.iter().map(|list| list.bytes).sum::<u64>();
        let mut text = Vec::new();
        let bytes = list.take(room + 1).read_to_end(&mut text).map_err(unwrapped)? as u64;
        if bytes > room {
            return Err(flaw(
                Error::too_large("all that .gitignore files say here", MOST_LIST_BYTES).to_string(),
            ));
        }
        let patterns = patterns_of(&text);
        let depth = |folder: &Path| folder.components().count();
        let at = self.0.partition_point(|list| depth(&list.folder) <= depth(folder));
        self.0
            .insert(at, List { folder: folder.into(), way_down: way_down.into(), patterns, bytes });
        Ok(())
    }

    /// What the list of `folder` takes in memory beside its patterns.
    pub fn overhead(folder: &Path) -> u64 {
        (4 * size_of::<List>() + folder.as_os_str().len()) as u64
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// The nearest list that speaks of a path decides.
    pub fn name(&self, path: &Path, is_folder: bool) -> bool {
        let verdict = |list: &List| list.verdict(path, is_folder);
        path.file_name().is_some_and(is_version_control)
            || self.0.iter().rev().find_map(verdict).unwrap_or(false)
    }

    /// Whether they [name](Self::name) a file, or any folder above it.
    pub fn cover(&self, file: &Path) -> bool {
        file.ancestors().enumerate().any(|(steps, path)| self.name(path, steps > 0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ignore::gitignore::GitignoreBuilder;

    fn verdict(list: &str, path: &str, is_folder: bool) -> Option<bool> {
        let mut ignores = Ignores::default();
        ignores.add(Path::new(""), Path::new(""), list.as_bytes()).unwrap();
        ignores.0[0].verdict(Path::new(path), is_folder)
    }

    #[test]
    fn lists_say_what_their_automata_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
        let names = ["a", "b", "ab", "aab", "a.b", "ba"];
        let parts = ["a", "b", "*", "**", "a*", "*b", "?", "*a*b", "[ab]", "[a-c]?", "a\\.*"];
        for _ in 0..300 {
            let lines = [(); 2].map(|()| {
                let folders =
                    [(); 2].map(|()| [pick(&parts), "/"].concat().repeat(pick(&["", "x"]).len()));
                [
                    pick(&["", "", "/", "!"]),
                    &folders.concat(),
                    pick(&parts),
                    pick(&["", "", "/", " "]),
                ]
                .concat()
            });
            let mut builder = GitignoreBuilder::new(".");
            for line in &lines {
                builder.add_line(None, line).unwrap();
            }
            let automaton = builder.build().unwrap();
            for number in 0..40 {
                let path = Vec::from_iter((0..=number % 5).map(|_| pick(&names))).join("/");
                let found = automaton.matched(&path, number < 20);
                let expected = (!found.is_none()).then_some(found.is_ignore());
                assert_eq!(
                    verdict(&lines.join("\r\n"), &path, number < 20),
                    expected,
                    "{lines:?} {path}"
                );
            }
        }
    }

    #[test]
    fn odd_patterns_mean_what_they_do_to_git() {
        let cases = [
            ("{a,b}", "{a,b}", "a"),
            ("[[:digit:]x]", "7", "d"),
            ("[]a]", "]", "b"),
            ("a[!b]c", "axc", "a/c"),
            ("a\\  ", "a ", "a"),
            ("\u{feff}\\#a\n#b", "#a", "#b"),
            ("/a**b", "axb", "a/b"),
            ("[a\nb\\\nc", "c", "[a"),
        ];
        for (list, ignored, kept) in cases {
            assert_eq!(
                [ignored, kept].map(|path| verdict(list, path, false)),
                [Some(true), None],
                "{list}"
            );
        }
    }
}
