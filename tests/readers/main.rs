//! Files as their own tools write them, through the command.

mod archives;
#[path = "../common/mod.rs"]
mod common;
mod crawls;
mod flags;
mod settings;
mod tables;

use common::Sandbox;
use sbtree::Index;

impl Sandbox {
    /// Builds `index`, and gives what was said meanwhile.
    #[track_caller]
    fn build(&self, arguments: &str) -> String {
        self.said(&format!("build -o index --force {arguments}"))
    }

    #[track_caller]
    fn said(&self, line: &str) -> String {
        let output = self.run(line, b"");
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{line}: {said}");
        said
    }

    fn names(&self) -> Vec<String> {
        let rows = self.rows("info index --documents --json");
        rows.iter().map(|row| row["document"].as_str().unwrap().to_owned()).collect()
    }

    fn texts(&self) -> Vec<String> {
        let index = Index::open(self.path("index")).unwrap();
        let texts = index.documents().map(|document| index.extract(&document?, ..));
        texts.map(|text| String::from_utf8_lossy(&text.unwrap()).into()).collect()
    }
}
