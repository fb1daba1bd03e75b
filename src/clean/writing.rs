//! The second pass: a shard's files are written side by side, and each is published when it is whole.

use super::division::Division;
use super::editor::FileEditor;
use super::finding::{Cuts, WRITING_SHARE};
use super::folder::{Folder, Made, Written, WrittenFiles};
use super::ledger::{self, Seen};
use super::parts::part_path;
use super::report::Tally;
use super::settings::{Mode, Settings};
use crate::block::Meter;
use crate::error::{ErrorKind, IoContext, Result};
use crate::input::{Listed, Original, Part, Rewriter, Take};
use crate::output::StagedFile;
use crate::parallel;
use crate::windows::Spans;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// What a thread holds beside its share for decoders: what those may hold anyway, an encoder, and queues.
const THREAD_BYTES: usize = 20 << 20;

struct Task {
    /// Among the files of all shards.
    number: u64,
    file: Listed,
    part: Option<Part>,
    seen: Seen,
    /// Where its text starts in the shard's.
    position: u64,
    cuts: Spans,
}

struct Pass<'a> {
    folder: &'a Folder,
    settings: &'a Settings,
    shard: usize,
    cuts: Cuts,
    written: WrittenFiles,
    /// For a byte of text.
    meter: Meter,
}

pub fn write_files(folder: &Folder, settings: &Settings, shard: usize) -> Result<()> {
    let context = &folder.context;
    context.begin_phase("write files");
    let cuts = Cuts::open(folder, shard)?;
    let meter = Meter::WHOLE.part(WRITING_SHARE).items(1, cuts.account.text_bytes()?);
    let files = (cuts.account.ledger.len() / Seen::BYTES) as usize;
    let pass = Pass { folder, settings, shard, cuts, written: folder.written(shard)?, meter };
    if context.options().max_disk.is_some() {
        context.disk().output_grew(pass.bytes_in_place()?);
    }
    let memory = Division::of(context).rewriting;
    let workers = (memory / THREAD_BYTES).min(context.options().threads).min(files);
    if workers > 1 && pass.write_together(workers, memory / workers - THREAD_BYTES)? {
        return Ok(());
    }
    let rewriter = pass.rewriter(memory, context.options().threads);
    pass.for_each_task(|task| pass.write(&rewriter, task))
}

fn target(folder: &Folder, shard: usize, file: &Listed, made: Made) -> PathBuf {
    match made {
        Made::Part => part_path(folder, shard, file),
        _ => folder.output.join(file.relative_path()),
    }
}

/// Whether what a shard has written of a file is still there.
pub fn is_in_place(folder: &Folder, shard: usize, file: &Listed, written: Written) -> bool {
    let found = target(folder, shard, file, written.made).symlink_metadata();
    written.made == Made::Nothing
        || found.is_ok_and(|own| {
            (own.ino(), own.len()) == (written.inode, written.tally.file_bytes_out)
        })
}

impl Pass<'_> {
    fn rewriter(&self, memory: usize, threads: usize) -> Rewriter<'_> {
        Rewriter::new(
            &self.folder.context,
            &self.settings.input,
            self.settings.rules.mode == Mode::Mark,
            memory,
            threads,
        )
    }

    /// Those of the files that an earlier run has written.
    fn bytes_in_place(&self) -> Result<u64> {
        let (mut number, mut bytes) = (0, 0);
        self.settings.files(&self.folder.context).for_each(|file| {
            let written = self.written.get(number)?;
            let kept = written.filter(|&own| is_in_place(self.folder, self.shard, &file, own));
            (number, bytes) = (number + 1, bytes + kept.map_or(0, |own| own.tally.file_bytes_out));
            Ok(())
        })?;
        Ok(bytes)
    }

    /// Says whether it wrote all. A file that needs more than a thread's `memory` is left for one that has all.
    fn write_together(&self, workers: usize, memory: usize) -> Result<bool> {
        let has_left_some = AtomicBool::new(false);
        let (send, tasks) = crossbeam::channel::bounded(workers);
        let work = |tasks: crossbeam::channel::Receiver<Task>| {
            parallel::share_all(0..workers, tasks.into_iter(), |_, task| {
                let rewriter = self.rewriter(memory, 1);
                self.write(&rewriter, task).or_else(|error| match rewriter.has_lacked_memory() {
                    true => {
                        has_left_some.store(true, Relaxed);
                        Ok(())
                    }
                    false => Err(error),
                })
            })
        };
        // The channel closes only when a thread fails, and its error is the one returned.
        let (worked, listed) = parallel::each_beside(vec![tasks], work, move || {
            self.for_each_task(|task| send.send(task).map_err(|_| ErrorKind::Interrupted.into()))
        });
        worked.and(listed).map(|()| !has_left_some.into_inner())
    }

    /// The shard's files that are not written yet.
    fn for_each_task(&self, mut visit: impl FnMut(Task) -> Result<()>) -> Result<()> {
        let files = self.settings.files(&self.folder.context);
        let mut shard = files.shard(self.shard as u64, self.folder.identity.shards)?;
        let ledger = &self.cuts.account.ledger;
        let mut ledger = ledger.read_through(ledger.fitting_buffer()?);
        let mut cuts = self.cuts.spans.reader()?;
        let (mut next_number, mut position, mut passed_cuts) = (0, 0, 0);
        files.for_each(|file| {
            let number = next_number;
            next_number += 1;
            let part = match shard.takes(&file.metadata) {
                Take::Nothing => return Ok(()),
                Take::All => None,
                Take::Part(part) => Some(part),
            };
            let seen = Seen::read(&mut ledger)?
                .filter(|seen| seen.stamp == ledger::stamp(&file.path, &file.metadata));
            let seen = seen.ok_or_else(|| ledger::changed(&file.path))?;
            let first_cut = passed_cuts;
            while cuts.upcoming.is_some_and(|cut| cut.start < position + seen.text_bytes) {
                cuts.next()?;
                passed_cuts += 1;
            }
            if !self
                .written
                .get(number)?
                .is_some_and(|written| is_in_place(self.folder, self.shard, &file, written))
            {
                visit(Task {
                    number,
                    file,
                    part,
                    seen,
                    position,
                    cuts: self.cuts.spans.slice(first_cut..passed_cuts),
                })?;
            }
            position += seen.text_bytes;
            Ok(())
        })
    }

    fn write(&self, rewriter: &Rewriter, task: Task) -> Result<()> {
        if let Some(mut original) = rewriter.open(&task.file)? {
            match &task.part {
                Some(part) if original.narrow(part)? => {
                    return self.make(rewriter, original, Made::Part, &task);
                }
                Some(part) if !part.is_owner => {}
                _ => match self.make(rewriter, original, Made::File, &task) {
                    // No other file has lost text to one that gave none.
                    Err(error) if task.seen.text_bytes == 0 => rewriter.pass_over(error)?,
                    outcome => return outcome,
                },
            }
        }
        if task.seen.text_bytes > 0 {
            return Err(ledger::changed(&task.file.path));
        }
        self.written.add(task.number, Written::default())
    }

    fn make(&self, rewriter: &Rewriter, original: Original, made: Made, task: &Task) -> Result<()> {
        let Task { number, ref file, seen, position, ref cuts, .. } = *task;
        let Folder { context, path: own_folder, .. } = self.folder;
        let target = target(self.folder, self.shard, file, made);
        let mut out = StagedFile::create(context, own_folder, &target, original.compression())?;
        let mut editor = FileEditor {
            rules: self.settings.rules,
            has_tests: !self.settings.tests.is_empty(),
            cuts: cuts.reader()?,
            position,
            tally: Tally::default(),
            records_with_test_data: 0,
        };
        let rewritten = original.rewrite(&mut editor, &mut out);
        // A change may show as any error.
        let now = file.path.metadata().or_cannot("open", &file.path)?;
        if ledger::stamp(&file.path, &now) != seen.stamp {
            return Err(ledger::changed(&file.path));
        }
        let rewritten = rewritten?;
        if (rewritten.digest, editor.tally.bytes_in) != (seen.digest, seen.text_bytes) {
            return Err(ledger::changed(&file.path));
        }
        let (stage, own) = out.finish()?;
        let tally = Tally { file_bytes_out: own.len(), ..editor.tally };
        let FileEditor { records_with_test_data, .. } = editor;
        // The entry comes first: one whose file lacks its name counts for nothing.
        self.written
            .add(number, Written { made, inode: own.ino(), tally, records_with_test_data })?;
        self.folder.make_way_for(&target)?;
        stage.publish()?;
        if let Some(intended) = rewritten.intended.filter(|_| made == Made::File) {
            rewriter.read_back(file, &target, &intended)?;
        }
        context.advance(self.meter.items(seen.text_bytes, 1));
        Ok(())
    }
}
