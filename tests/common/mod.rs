//! Texts, oracles and a runner for the command, shared by the integration tests.
#![allow(dead_code)] // Each test file uses its own part.

use sbtree::{Index, IndexBuilder, Options};
use serde_json::Value;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

pub fn options(memory: u64, block_size: u64) -> Options {
    Options::new().memory(memory).block_size(block_size).threads(2)
}

pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut text, mut before) = (b"ab".to_vec(), 1);
    while text.len() < len {
        let grown = text.len();
        text.extend_from_within(..before);
        before = grown;
    }
    text.truncate(len);
    text
}

pub fn random_text(seed: u64, len: usize, alphabet: &[u8]) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

pub fn all_bytes() -> Vec<u8> {
    (0..=255).collect()
}

/// Every (document, offset) of `pattern`, by a scan.
pub fn scan(documents: &[Vec<u8>], pattern: &[u8]) -> Vec<(u64, u64)> {
    let mut found = Vec::new();
    for (number, document) in (0..).zip(documents) {
        let windows = (0..).zip(document.windows(pattern.len()));
        found.extend(
            windows.filter(|(_, window)| *window == pattern).map(|(offset, _)| (number, offset)),
        );
    }
    found
}

/// A temporary folder in which commands run.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        // Beside the build, since the system's temporary folder may lack direct I/O.
        Sandbox(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The files below a folder, relative to it and sorted.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = walkdir::WalkDir::new(self.path(folder)).sort_by_file_name().into_iter();
        let files = entries.map(Result::unwrap).filter(|entry| entry.file_type().is_file());
        files
            .map(|file| file.path().strip_prefix(self.path(folder)).unwrap().display().to_string())
            .collect()
    }

    /// Builds `index` from documents named by their numbers, and opens it.
    pub fn index(&self, documents: &[Vec<u8>], options: Options) -> Index {
        let named = documents.iter().enumerate().map(|(number, text)| (number.to_string(), text));
        IndexBuilder::new(self.path("index"))
            .options(options.clone())
            .documents(named)
            .force(true)
            .build()
            .unwrap();
        Index::open_with(self.path("index"), options).unwrap()
    }

    /// The command with arguments that are separated by spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sbtree"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs a shell script in which `sbtree` is the command.
    pub fn shell(&self, script: &str) -> Output {
        let script = format!("sbtree() {{ \"$0\" \"$@\"; }}; {script}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_sbtree")])
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    pub fn run(&self, line: &str, input: &[u8]) -> Output {
        let mut command = self.command(line);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(input);
        child.wait_with_output().unwrap()
    }

    /// Standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.ok_with(line, b"")
    }

    #[track_caller]
    pub fn ok_with(&self, line: &str, input: &[u8]) -> String {
        let output = self.run(line, input);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Standard error of a command that must succeed.
    #[track_caller]
    pub fn notices(&self, line: &str) -> String {
        let output = self.run(line, b"");
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{line}: {said}");
        said
    }

    #[track_caller]
    pub fn rows(&self, line: &str) -> Vec<Value> {
        self.ok(line).lines().map(|row| serde_json::from_str(row).unwrap()).collect()
    }

    /// Checks that a command fails with this status, and says all of `words`.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) {
        let output = self.run(line, b"");
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{line}: {message}");
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {message}");
    }
}
