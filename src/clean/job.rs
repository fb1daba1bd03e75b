//! The start and the end of a job, which one process does for all shards.

use super::finding::Cuts;
use super::folder::{FOLDER_NAME, Folder, Identity, LOCK_NAME, Made, Stage, Written, WrittenFiles};
use super::ledger::chain;
use super::parts::whole_path;
use super::report::{CleanReport, CleanedFile, Tally};
use super::settings::{Mode, Rules, Settings};
use super::steps::Step;
use super::survey::{self, Listing};
use super::writing::is_in_place;
use crate::block::{Context, Lock, names};
use crate::error::{Error, ErrorKind, Result};
use crate::input::Listed;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// Counts the layouts that the stages' files have had.
const STAGE_LAYOUT: u64 = 2;

/// A cleaning that has [begun](crate::Cleaner::begin). While it lives, no other can write its output.
/// If it is dropped unfinished, the same cleaning resumes later.
pub struct CleanJob {
    pub(super) folder: Folder,
    settings: Settings,
    listing: Listing,
    lock: Lock,
}

#[derive(Default)]
struct Sums {
    files: u64,
    tally: Tally,
    records_with_test_data: u64,
}

pub fn command_hash(settings: &Settings) -> u64 {
    xxh3_64(format!("{settings:?}").as_bytes())
}

fn unwritten(target: &Path) -> Error {
    let detail = format!("{} has not been written: run the cleaning again", target.display());
    ErrorKind::NotFound { detail }.into()
}

impl CleanJob {
    pub(super) fn begin(
        context: Context,
        settings: Settings,
        output: &Path,
        force: bool,
        shards: usize,
    ) -> Result<CleanJob> {
        let exists =
            |detail| Error::from(ErrorKind::OutputExists { path: output.to_owned(), detail });
        if output.metadata().is_ok_and(|own| !own.is_dir()) {
            return Err(exists("it is not a folder"));
        }
        let listing = survey::check(&context, &settings, output)?;
        let command = command_hash(&settings);
        let check_free = |earlier: Option<Identity>| {
            let is_own = earlier.is_some_and(|earlier| {
                (earlier.command, earlier.names) == (command, listing.names)
            });
            match force
                || is_own
                || names::entries(output).all(|entry| entry.file_name() == FOLDER_NAME)
            {
                true => Ok(()),
                false => Err(exists(
                    "name an empty folder, or use `force` to replace the files of the same names",
                )),
            }
        };
        let own_folder = output.join(FOLDER_NAME);
        if own_folder.symlink_metadata().is_ok_and(|own| !own.is_dir()) {
            let detail = "a cleaning needs this name for a folder of its own";
            return Err(ErrorKind::OutputExists { path: own_folder, detail }.into());
        }
        check_free(Identity::read(&context, output))?;
        names::create_folder(&context, &own_folder)?;
        let lock = Lock::take(&context, &own_folder.join(LOCK_NAME), output)?;
        // Another job may have run meanwhile.
        let earlier = Identity::read(&context, output);
        check_free(earlier)?;

        let state =
            chain(listing.stamps, &[listing.changes, context.block_size() as u64, STAGE_LAYOUT]);
        let fresh = Identity {
            command,
            names: listing.names,
            state,
            shards: shards as u64,
            seed: crate::bits::random(),
        };
        let resumed =
            earlier.filter(|earlier| *earlier == Identity { seed: earlier.seed, ..fresh });
        let folder = Folder::new(context, output, resumed.unwrap_or(fresh));
        folder.sweep(resumed.is_some())?;
        match (resumed, earlier) {
            (Some(_), _) => folder.context.notice("resuming an earlier cleaning from its last finished stage"),
            (_, Some(_)) => folder.context.notice("the stages of an unfinished cleaning here do not fit this one, which starts afresh"),
            _ => {}
        }
        folder.identity.write(&folder.context, output)?;
        Ok(CleanJob { folder, settings, listing, lock })
    }

    /// How many [steps](crate::Cleaner::run_step) each shard has.
    pub fn steps(&self) -> usize {
        Step::all(&self.settings, self.folder.shards()).len()
    }

    /// Follows the last step of all shards. It checks that the input is as it was, tells `each_file` of the
    /// files in order, and removes the job's own.
    pub fn finish(self, each_file: impl FnMut(CleanedFile) -> Result<()>) -> Result<CleanReport> {
        let Folder { context, output, .. } = &self.folder;
        if Listing::of(context, &self.settings)?.stamps != self.listing.stamps {
            let detail = "its input has changed meanwhile, so the cleaning must be run again";
            return Err(Error::bad_input(output, None, detail));
        }
        self.lock.confirm()?;
        let skipped = (0..self.folder.shards())
            .map(|shard| Cuts::open(&self.folder, shard)?.account.skipped());
        let skipped = self.folder.distrust_if_damaged(skipped.sum())?;
        // Every shard has read all of the test set.
        let coverage = Cuts::open(&self.folder, 0).and_then(|cuts| cuts.account.coverage());
        let coverage = self.folder.distrust_if_damaged(coverage)?;
        let Sums { files, tally, records_with_test_data } = self.sum_up(each_file)?;
        if !self.settings.tests.is_empty() {
            coverage.alarm(context.options(), self.settings.rules.min_len, "bytes");
            self.alarm_of_spared(records_with_test_data);
        }
        self.folder.dissolve(self.lock)?;
        [output, names::parent(output)]
            .into_iter()
            .try_for_each(|folder| names::sync_folder(context, folder))?;
        let counters = context.counters();
        Ok(CleanReport {
            files,
            tally,
            skipped,
            test_items: coverage.items,
            too_short: coverage.too_short,
            skipped_tests: coverage.losses.broken,
            records_with_test_data,
            block_size: context.block_size() as u64,
            peak_temp_bytes: context.disk().peak_temp_bytes(),
            transfers: counters.transfers(),
            phases: counters.finish_phases(),
        })
    }

    fn alarm_of_spared(&self, records: u64) {
        let Rules { mode, snap, .. } = self.settings.rules;
        let holds = if records == 1 { "record still holds" } else { "records still hold" };
        let how = if mode == Mode::Mark { " that is not marked" } else { "" };
        if records > 0 {
            self.folder.context.options().alarm(&format!(
                "{records} {holds} test data{how}, because `snap` {snap} shrank the ranges: `mode` drop leaves none"
            ));
        }
    }

    /// Counts the files and adds up their tallies. On the way, it makes their names durable.
    fn sum_up(&self, mut each_file: impl FnMut(CleanedFile) -> Result<()>) -> Result<Sums> {
        let Folder { context, output, identity, .. } = &self.folder;
        let files = self.settings.files(context);
        let mut shards = files.shard(0, identity.shards)?;
        let mut entries = None::<(u64, WrittenFiles)>;
        let mut synced = PathBuf::new();
        let (mut number, mut sums) = (0, Sums::default());
        files.for_each(|file| {
            let target = output.join(file.relative_path());
            let mut made = Made::Nothing;
            let mut tally = Tally { file_bytes_in: file.metadata.len(), ..Tally::default() };
            for shard in shards.takers(&file.metadata) {
                let (_, entries) = match &mut entries {
                    Some(own) if own.0 == shard => own,
                    other => other.insert((shard, self.folder.written(shard as usize)?)),
                };
                let written = entries
                    .get(number)?
                    .filter(|&written| self.is_done(shard as usize, &file, written));
                let written = written.ok_or_else(|| unwritten(&target))?;
                made = if written.made == Made::Nothing { made } else { written.made };
                tally = tally.plus(written.tally);
                sums.records_with_test_data += written.records_with_test_data;
            }
            number += 1;
            match made {
                Made::Nothing => return Ok(()),
                Made::Part => self.publish_whole(&file, &target, tally.file_bytes_out)?,
                Made::File => {}
            }
            let parent = names::parent(&target);
            let mut new = parent
                .ancestors()
                .take_while(|folder| folder.starts_with(output) && !synced.starts_with(folder));
            new.try_for_each(|folder| names::sync_folder(context, folder))?;
            parent.clone_into(&mut synced);
            (sums.files, sums.tally) = (sums.files + 1, sums.tally.plus(tally));
            each_file(CleanedFile { input: file.path, output: target, tally })
        })?;
        Ok(sums)
    }

    fn is_done(&self, shard: usize, file: &Listed, written: Written) -> bool {
        is_in_place(&self.folder, shard, file, written)
            && (written.made != Made::Part || self.folder.has(shard, Stage::Placed))
    }

    /// An earlier run may have done so already.
    fn publish_whole(&self, file: &Listed, target: &Path, len: u64) -> Result<()> {
        let whole = whole_path(&self.folder, file);
        let has_len = |path: &Path| path.metadata().is_ok_and(|own| own.len() == len);
        if has_len(&whole) {
            self.folder.make_way_for(target)?;
            return names::rename(&self.folder.context, &whole, target);
        }
        let lost = || Err(Error::damaged(&whole, "it is not as long as its parts"));
        if !whole.exists() && has_len(target) {
            Ok(())
        } else {
            self.folder.distrust_if_damaged(lost())
        }
    }
}
