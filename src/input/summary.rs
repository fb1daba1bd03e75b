//! What the user is told of the input: at once for the first few cases, and in sums at the end.

use super::allowance::Allowance;
use super::detect::{ACCOMPANIES_DATASET, Name, is_version_control};
use super::kind::{Caveat, Kind, Origin};
use super::{Format, InputOptions, OnError};
use crate::error::{Error, ErrorKind, Result};
use crate::options::{Event, Options};
use std::cell::{Cell, OnceCell, RefCell};
use std::path::{Path, PathBuf};

/// Past this many notices on one topic, the rest are only counted.
const MOST_NOTICES: u64 = 20;
const MOST_BROKEN: u64 = 5;

/// What the documents that were read may lack of their files.
#[derive(Clone, Default)]
pub struct Losses {
    /// The broken records and files that were skipped.
    pub broken: u64,
    /// How often a file was left out, or seemed to be other than it was read as.
    pub doubts: u64,
    pub first_doubt: String,
}

pub struct Summary<'s> {
    options: &'s Options,
    input: &'s InputOptions,
    allowance: &'s Allowance,
    /// Each kind of file met, with the first such file and how many there were.
    kinds: RefCell<Vec<(Kind, PathBuf, u64)>>,
    left_out: Cell<u64>,
    misencoded: Cell<u64>,
    remarked: Cell<u64>,
    guessed: Cell<u64>,
    broken: Cell<u64>,
    doubts: Cell<u64>,
    first_doubt: OnceCell<String>,
    has_version_control: Cell<bool>,
    /// Whether any input is a folder or an archive.
    has_chosen_files: Cell<bool>,
    /// The first file that was named itself and seems to be JSON, but is read as text.
    json_as_text: OnceCell<PathBuf>,
}

impl<'s> Summary<'s> {
    pub fn new(
        options: &'s Options,
        input: &'s InputOptions,
        allowance: &'s Allowance,
    ) -> Summary<'s> {
        Summary {
            options,
            input,
            allowance,
            kinds: RefCell::default(),
            left_out: Cell::default(),
            misencoded: Cell::default(),
            remarked: Cell::default(),
            guessed: Cell::default(),
            broken: Cell::default(),
            doubts: Cell::default(),
            first_doubt: OnceCell::new(),
            has_version_control: Cell::default(),
            has_chosen_files: Cell::default(),
            json_as_text: OnceCell::new(),
        }
    }

    pub fn notice(&self, message: &str) {
        self.options.notice(message);
    }

    fn count(&self, counter: &Cell<u64>, most: u64, message: &str) {
        counter.set(counter.get() + 1);
        if counter.get() <= most {
            self.notice(message);
        }
    }

    fn doubt(&self, message: impl FnOnce() -> String) {
        self.doubts.set(self.doubts.get() + 1);
        self.first_doubt.get_or_init(message);
    }

    fn count_doubt(&self, counter: &Cell<u64>, message: String) {
        self.count(counter, MOST_NOTICES, &message);
        self.doubt(|| message);
    }

    pub fn losses(&self) -> Losses {
        Losses {
            broken: self.broken.get(),
            doubts: self.doubts.get(),
            first_doubt: self.first_doubt.get().cloned().unwrap_or_default(),
        }
    }

    pub fn note_root(&self, root: &Path) {
        self.has_chosen_files.update(|has| has || root.is_dir() || Name::of(root).is_archive());
    }

    pub fn note_file(&self, origin: Origin, kind: Kind) {
        self.has_chosen_files.update(|has| has || origin.is_found());
        if kind.caveat == Some(Caveat::Json) && !origin.is_found() {
            self.json_as_text.get_or_init(|| origin.path.to_owned());
        }
        let path = origin.path.display();
        match kind.opaque() {
            Some(name) => self.doubt(|| format!("{path} is not text ({name})")),
            None if kind.caveat.is_some() => {
                self.doubt(|| format!("{path} is read as {}", kind.described(self.input.role)))
            }
            None => {}
        }
        let kinds = &mut *self.kinds.borrow_mut();
        let is_alike =
            |own: Kind| own == kind || (own.opaque().is_some() && own.opaque() == kind.opaque());
        match kinds.iter_mut().find(|(own, ..)| is_alike(*own)) {
            Some((_, _, count)) => *count += 1,
            None => kinds.push((kind, origin.path.to_owned(), 1)),
        }
        let depth =
            origin.below_root.iter().rev().position(is_version_control).filter(|&depth| depth > 0);
        if let Some(folder) = depth.and_then(|depth| origin.path.ancestors().nth(depth))
            && !self.has_version_control.replace(true)
        {
            let folder = folder.display();
            self.notice(&format!(
                "{folder} is a version-control folder, and is read too (`gitignore` leaves it out)"
            ));
        }
    }

    pub fn note_left_out(&self, path: &Path, reason: &str) {
        let message = format!("skipped {}: {reason}", path.display());
        match reason {
            ACCOMPANIES_DATASET => self.count(&self.left_out, MOST_NOTICES, &message),
            _ => self.count_doubt(&self.left_out, message),
        }
    }

    pub fn note_encoding(&self, path: &Path, remark: &str) {
        self.count_doubt(&self.misencoded, format!("{} {remark}", path.display()));
    }

    pub fn remark(&self, path: &Path, remark: &str) {
        self.count_doubt(&self.remarked, format!("{} {remark}", path.display()));
    }

    /// For a guess that may have changed the text. It is shown even when quiet.
    pub fn remark_loudly(&self, path: &Path, remark: &str) {
        let message = format!("{} {remark}", path.display());
        self.guessed.update(|count| count + 1);
        if self.guessed.get() <= MOST_NOTICES {
            self.options.alarm(&message);
        }
        self.doubt(|| message);
    }

    /// For what is odd, but loses no text.
    pub fn mention(&self, path: &Path, remark: &str) {
        self.count(&self.remarked, MOST_NOTICES, &format!("{} {remark}", path.display()));
    }

    pub fn skips(&self) -> bool {
        self.input.on_error == OnError::Skip
    }

    /// Counts a broken record or file, if such are skipped. Any other error comes back.
    pub fn pass_over(&self, error: Error) -> Result<()> {
        let is_broken =
            matches!(error.kind(), ErrorKind::BadInput { .. }) && !self.allowance.has_refused();
        if !is_broken || !self.skips() {
            return Err(error);
        }
        self.count(&self.broken, MOST_BROKEN, &format!("skipped {error}"));
        Ok(())
    }

    /// Tells the sums of what went wrong, and gives the number of broken records and files.
    pub fn report_faults(&self, has_records: bool) -> u64 {
        let topics = [
            (&self.left_out, "were skipped"),
            (&self.misencoded, "are not valid UTF-8"),
            (&self.remarked, "have such oddities"),
            (&self.guessed, "have quotes that may be misread"),
        ];
        for (count, what) in topics.into_iter().filter(|(count, _)| count.get() > MOST_NOTICES) {
            self.notice(&format!("{} more files {what}", count.get() - MOST_NOTICES));
        }
        let broken = self.broken.get();
        if broken > 0 {
            let what = if broken == 1 { "record or file" } else { "records or files" };
            match has_records {
                true => self.notice(&format!("skipped {broken} broken {what}")),
                false => self
                    .options
                    .alarm(&format!("skipped {broken} broken {what}, and nothing else was there")),
            }
            self.options.tell(Event::Skipped(broken));
        }
        broken
    }

    /// Tells of the settings that none of the files gave anything to do.
    pub fn report_idle_settings(&self) {
        let kinds = self.kinds.borrow();
        let Some((_, first, _)) = kinds.first() else { return };
        let input = self.input;
        let unless_any = |obeys: &dyn Fn(Kind) -> bool, reason| {
            (!kinds.iter().any(|(kind, ..)| obeys(*kind))).then_some((first, reason))
        };
        let has_text_field = |kind: Kind| kind.format.has_fields() && kind.format != Format::Warc;
        let no_text_field =
            unless_any(&has_text_field, "is not read as JSON, a table, Parquet or Arrow")
                .or(self.json_as_text.get().map(|path| (path, "is read as plain text")));
        let no_fields =
            unless_any(&|kind| kind.format.has_fields(), "is not read as records with fields");
        let not_decoded = unless_any(
            &|kind| input.encoding.is_some_and(|encoding| kind.obeys(encoding)),
            "has its encoding from its format or a byte-order mark",
        );
        let no_folder =
            (!self.has_chosen_files.get()).then_some((first, "is no folder or archive"));
        let flags = [
            ("field", input.field.is_some(), no_text_field),
            ("id_field", input.id_field.is_some(), no_fields),
            ("keep_fields", !input.kept_fields.is_empty(), no_fields),
            ("encoding", input.encoding.is_some(), not_decoded),
            ("include", !input.includes.is_empty(), no_folder),
            ("exclude", !input.excludes.is_empty(), no_folder),
            ("gitignore", input.obeys_gitignore, no_folder),
        ];
        for (name, is_given, cause) in flags {
            if let Some(((path, reason), flag)) =
                cause.filter(|_| is_given).zip(input.setting_of(name))
            {
                let message = format!("{flag} has no effect on {}, which {reason}", path.display());
                // Without its fields, a file gives other documents than were meant.
                if name.contains("field") {
                    self.options.alarm(&message)
                } else {
                    self.notice(&message)
                }
            }
        }
    }

    /// Tells how the files were read. A shard may have none of them, where `others_have_files`.
    pub fn report_kinds(&self, others_have_files: bool) {
        let kinds = self.kinds.borrow();
        if kinds.is_empty() && others_have_files {
            return;
        }
        let InputOptions { includes, excludes, .. } = self.input;
        if kinds.is_empty() && includes.len() + excludes.len() > 0 {
            self.options.alarm(
                "no file was read: the globs see paths from the folder or archive that is named",
            );
        } else if kinds.is_empty() && self.left_out.get() > 0 {
            self.options.alarm("no file was read: all were skipped");
        }
        let mut opaque = Vec::new();
        for (kind, first, count) in kinds.iter() {
            let others =
                if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            match kind.opaque() {
                Some(name) => opaque.push(format!("{count} {name} ({}{others})", first.display())),
                None => self.notice(&format!(
                    "read {}{others} as {}",
                    first.display(),
                    kind.described(self.input.role)
                )),
            }
        }
        let listed = format!(
            "files were kept as bytes, so their text will not be found: {}",
            opaque.join(", ")
        );
        match opaque.len() {
            0 => {}
            count if count < kinds.len() => self.notice(&format!("some {listed}")),
            _ => self.options.alarm(&format!("no input was text; the {listed}")),
        }
    }
}
