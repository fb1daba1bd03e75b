//! A job as steps, each of which every shard must finish before any starts the next.

use super::finding::{self, Finder};
use super::folder::Folder;
use super::parts;
use super::settings::Settings;
use super::writing::write_files;
use crate::error::Result;

/// With the number of a round.
#[derive(Clone, Copy)]
pub enum Step {
    /// Finding and writing, where a shard needs nothing of the others.
    Alone,
    Read,
    Post(usize),
    Settle(usize),
    Receive(usize),
    Write,
    Place,
}

impl Step {
    pub fn all(settings: &Settings, shards: usize) -> Vec<Step> {
        if shards == 1 {
            return vec![Step::Alone];
        }
        if !settings.tests.is_empty() {
            return vec![Step::Alone, Step::Place];
        }
        let rounds = 0..finding::rounds(settings).len();
        let exchanges =
            rounds.flat_map(|round| [Step::Post(round), Step::Settle(round), Step::Receive(round)]);
        [Step::Read].into_iter().chain(exchanges).chain([Step::Write, Step::Place]).collect()
    }

    pub fn run(self, folder: &Folder, settings: &Settings, shard: usize) -> Result<()> {
        let finder = Finder::new(folder, settings, shard);
        let write = |()| write_files(folder, settings, shard);
        folder.distrust_if_damaged(match self {
            Step::Alone => finder.find_alone().and_then(write),
            Step::Read => finder.read(),
            Step::Post(round) => finder.post(round),
            Step::Settle(round) => finder.settle(round),
            Step::Receive(round) => finder.receive(round),
            Step::Write => finder.conclude().and_then(write),
            Step::Place => parts::place(folder, settings, shard),
        })
    }
}
