//! The globs of `--include` and `--exclude`: the rules of `.gitignore`, with choices such as `{a,b}`.
//!
//! Nothing is compiled. A choice is tried by writing it into the pattern, and only while the path can still match.

use super::rule::{Rule, trimmed};
use super::wildcards::{after_element, matches};
use crate::error::{Error, Result};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The pairs of braces in a glob. Each may take a level of the stack, and a copy of the glob.
const MOST_BRACES: usize = 100;

#[derive(Default)]
pub struct Globs(Vec<Vec<u8>>);

impl Globs {
    pub fn new(globs: &[String]) -> Result<Globs> {
        let mut lines = Vec::new();
        for glob in globs {
            let start = usize::from(glob.starts_with("./"));
            let line = trimmed(&glob.as_bytes()[start..]);
            if let Err(fault) = check(line) {
                return Err(Error::invalid(format!("the glob '{glob}' cannot be used: {fault}")));
            }
            lines.extend((!Rule::of(line).pattern.is_empty()).then(|| line.to_vec()));
        }
        Ok(Globs(lines))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether they name a path or take it back, if they speak of it. The last glob that does decides.
    pub fn verdict(&self, path: &Path, is_folder: bool) -> Option<bool> {
        let path = Some(path.as_os_str().as_bytes()).filter(|path| !path.is_empty())?;
        let verdict = |line: &Vec<u8>| Rule::of(line).verdict(path, is_folder, matches_by_choice);
        self.0.iter().rev().find_map(verdict)
    }

    /// Whether they name a file, or else the nearest folder above it that they speak of.
    pub fn cover(&self, file: &Path) -> bool {
        let verdict = |(steps, path)| self.verdict(path, steps > 0);
        file.ancestors().enumerate().find_map(verdict).unwrap_or(false)
    }
}

/// The place and first byte of each element, so that no escaped brace and none in a class is seen.
fn elements(pattern: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    std::iter::successors(Some(pattern), |rest| after_element(rest))
        .filter_map(|rest| Some((pattern.len() - rest.len(), *rest.first()?)))
}

fn check(pattern: &[u8]) -> std::result::Result<(), String> {
    let (mut open, mut braces) = (0usize, 0);
    for (at, byte) in elements(pattern) {
        match byte {
            b'{' => (open, braces) = (open + 1, braces + 1),
            b'}' => open = open.checked_sub(1).ok_or("a } has no {")?,
            b'[' if after_element(&pattern[at..]).is_none() => return Err("a [ has no ]".into()),
            b'\\' if at + 1 == pattern.len() => return Err("it ends in a backslash".into()),
            _ => {}
        }
    }
    match open {
        1.. => Err("a { has no }".into()),
        _ if braces > MOST_BRACES => Err(format!("it has more than {MOST_BRACES} pairs of braces")),
        _ => Ok(()),
    }
}

fn matches_by_choice(pattern: &[u8], path: &[u8]) -> bool {
    let first_brace = || elements(pattern).find(|&(_, byte)| byte == b'{');
    let Some((start, _)) = memchr::memchr(b'{', pattern).and_then(|_| first_brace()) else {
        return matches(pattern, path);
    };
    let (before, braced) = pattern.split_at(start);
    if !matches_start(before, path) {
        return false;
    }
    // The places of the braces, and of the commas that are not in other braces.
    let (mut borders, mut depth) = (vec![0], 0);
    for (at, byte) in elements(braced).skip(1) {
        borders.extend((depth == 0 && b",}".contains(&byte)).then_some(at));
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        if depth < 0 {
            let choose = |pair: &[usize]| {
                [before, &braced[pair[0] + 1..pair[1]], &braced[at + 1..]].concat()
            };
            return borders.windows(2).any(|pair| matches_by_choice(&choose(pair), path));
        }
    }
    false
}

/// Whether `path` could match a pattern that starts so.
fn matches_start(start: &[u8], path: &[u8]) -> bool {
    let open_ended = [start, b"*"].concat();
    let mut name_ends = memchr::memchr_iter(b'/', path).chain([path.len()]);
    name_ends.any(|end| matches(&open_ended, &path[..end]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use ignore::gitignore::GitignoreBuilder;

    fn covers(glob: &str, path: &str) -> bool {
        Globs::new(&[glob.to_owned()]).unwrap().cover(Path::new(path))
    }

    #[test]
    fn globs_say_what_their_automata_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
        let names = ["a", "b", "ab", "aab", "a.b", "ba", "a,b", "{"];
        let parts = [
            "a",
            "*",
            "**",
            "*b",
            "?",
            "{a,b}",
            "*{.b,ab}",
            "{a,b}{a,b}",
            "{a*,b/a}",
            "{a{a,b}*,b}",
            "a,b",
            "\\{",
            "[{b]",
            "{a[,.]b,ba}",
        ];
        for _ in 0..400 {
            let globs = [(); 2].map(|()| {
                let folders =
                    [(); 2].map(|()| [pick(&parts), "/"].concat().repeat(pick(&["", "x"]).len()));
                let (start, end) = (pick(&["", "", "/", "!"]), pick(&["", "", "/", " "]));
                [start, &folders.concat(), pick(&parts), end].concat()
            });
            let mut builder = GitignoreBuilder::new(".");
            for glob in &globs {
                builder.add_line(None, glob).unwrap();
            }
            let (automaton, own) = (builder.build().unwrap(), Globs::new(&globs).unwrap());
            for number in 0..40 {
                let path = Vec::from_iter((0..=number % 4).map(|_| pick(&names))).join("/");
                let found = automaton.matched(&path, number < 20);
                let expected = (!found.is_none()).then_some(found.is_ignore());
                assert_eq!(
                    own.verdict(Path::new(&path), number < 20),
                    expected,
                    "{globs:?} {path}"
                );
            }
        }
    }

    #[test]
    fn a_choice_may_be_empty_and_choices_do_not_multiply() {
        let endings = ["d/a.jsonl", "a.jsonl.gz", "a.jsonl.xz"];
        assert_eq!(endings.map(|path| covers("*.jsonl{,.gz}", path)), [true, true, false]);
        let glob = "{a,b}".repeat(MOST_BRACES);
        assert!(covers(&glob, &"b".repeat(MOST_BRACES)) && !covers(&glob, &"b".repeat(99)));
    }

    #[test]
    fn a_malformed_glob_is_refused() {
        for glob in ["a{", "a}", "[a", "{a,[}", "a\\"] {
            let error = Globs::new(&[glob.to_owned()]).err().unwrap().to_string();
            assert!(error.contains(glob), "{error}");
        }
    }
}
