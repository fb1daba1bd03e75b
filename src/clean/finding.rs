//! From a shard's files to its cuts: alone, or round by round with the other shards.

use super::excerpts::{self, Account, Excerpts};
use super::folder::{Folder, Stage};
use super::settings::Settings;
use crate::block::{Meter, SectionFileWriter};
use crate::error::Result;
use crate::windows::{
    self, Covered, Hashes, Outcome, Search, Sieve, Span, SpanWriter, Spans, WindowRound,
};

/// The shares of a job's time.
const READING_SHARE: f64 = 0.2;
const FINDING_SHARE: f64 = 0.5;
pub const WRITING_SHARE: f64 = 1.0 - READING_SHARE - FINDING_SHARE;

/// The ranges that repeated windows cover, as positions in a shard's text.
pub struct Cuts {
    pub spans: Spans,
    pub account: Account,
}

impl Cuts {
    pub fn open(folder: &Folder, shard: usize) -> Result<Cuts> {
        let file = folder.read(shard, Stage::Cuts, 1 + Account::SECTIONS)?;
        Ok(Cuts { spans: Spans::plain(file.section(0)?), account: Account::of(&file, 1)? })
    }
}

pub fn rounds(settings: &Settings) -> Vec<WindowRound> {
    // A sieve lets through so few windows that each can have its record.
    if settings.tests.is_empty() {
        WindowRound::all(settings.rules.min_len as usize)
    } else {
        vec![WindowRound::LAST]
    }
}

/// Each step does nothing if its result, or a later one, is there already.
pub struct Finder<'a> {
    folder: &'a Folder,
    settings: &'a Settings,
    shard: usize,
    hashes: Hashes,
    rounds: Vec<WindowRound>,
}

impl<'a> Finder<'a> {
    pub fn new(folder: &'a Folder, settings: &'a Settings, shard: usize) -> Finder<'a> {
        Finder {
            folder,
            settings,
            shard,
            hashes: Hashes::new(folder.identity.seed),
            rounds: rounds(settings),
        }
    }

    fn has_any(&self, stages: impl IntoIterator<Item = Stage>) -> bool {
        stages.into_iter().chain([Stage::Cuts]).any(|stage| self.folder.has(self.shard, stage))
    }

    fn search(&self, text_bytes: u64) -> Search<'_> {
        let context = &self.folder.context;
        Search::new(
            context,
            context.memory(),
            self.settings.rules.min_len as usize,
            &self.hashes,
            text_bytes,
        )
    }

    fn joint_search(&self, text_bytes: u64) -> Search<'_> {
        Search { shard: self.shard, shards: self.folder.shards(), ..self.search(text_bytes) }
    }

    fn read_into(&self, out: SectionFileWriter) -> Result<(Excerpts, Option<Sieve>)> {
        let files = self.settings.files(&self.folder.context);
        let shard = files.shard(self.shard as u64, self.folder.identity.shards)?;
        excerpts::read(&self.search(0), self.settings, shard, out, Meter::WHOLE.part(READING_SHARE))
    }

    /// All steps, for a shard that needs no other. Its text is soon read again, so that is not kept.
    pub fn find_alone(&self) -> Result<()> {
        let context = &self.folder.context;
        if self.has_any([]) {
            context.skip(Meter::WHOLE.part(1.0 - WRITING_SHARE));
            return Ok(());
        }
        let (excerpts, sieve) = self.read_into(SectionFileWriter::temporary(context)?)?;
        let search = Search {
            memory: context.memory() - sieve.as_ref().map_or(0, Sieve::bytes),
            tests: sieve.as_ref().map(Sieve::tests),
            ..self.search(excerpts.account.text_bytes()?)
        };
        for (number, &round) in self.rounds.iter().enumerate() {
            let meter = Meter::WHOLE.part(FINDING_SHARE).items(1, self.rounds.len() as u64);
            if self.has_any([Stage::Round(number)]) {
                context.skip(meter);
                continue;
            }
            let sifted = windows::sift(
                &search,
                &excerpts.text,
                &self.open_before(number, &excerpts)?,
                round,
                meter,
            )?;
            self.keep_round(number, sifted.verdicts.into_outcome(&search)?)?;
        }
        self.keep_cuts(&excerpts)
    }

    fn keep_round(&self, round: usize, Outcome { open, repeated }: Outcome) -> Result<()> {
        let mut out = self.folder.create(self.shard, Stage::Round(round))?;
        out.add_section(&open.spool)?;
        out.add_section(&repeated.spool)?;
        out.finish().map(drop)
    }

    fn outcome(&self, round: usize) -> Result<Outcome> {
        let file = self.folder.read(self.shard, Stage::Round(round), 2)?;
        Ok(Outcome {
            open: Spans::plain(file.section(0)?),
            repeated: Spans::plain(file.section(1)?),
        })
    }

    fn open_before(&self, round: usize, excerpts: &Excerpts) -> Result<Spans> {
        match round.checked_sub(1) {
            Some(before) => Ok(self.outcome(before)?.open),
            None => Ok(excerpts.windows.clone()),
        }
    }

    fn keep_cuts(&self, excerpts: &Excerpts) -> Result<()> {
        let context = &self.folder.context;
        let repeated = (0..self.rounds.len()).map(|round| Ok(self.outcome(round)?.repeated));
        let mut covered = Covered::new(
            &repeated.collect::<Result<Vec<_>>>()?,
            self.settings.rules.min_len as usize,
        )?;
        let mut places = excerpts.places.reader()?;
        let mut cuts = SpanWriter::new(context, false)?;
        while let Some(span) = covered.next()? {
            let mut start = span.start;
            // Only windows of one byte run on from one excerpt into the next.
            while let Some(excerpt) = places.reach(start)?.filter(|_| start < span.end()) {
                let end = span.end().min(excerpt.end());
                let cut = Span::new(excerpt.source + (start - excerpt.start), end - start);
                if start == excerpt.start {
                    cuts.push(cut)?
                } else {
                    cuts.join(cut)?
                }
                start = end;
            }
        }
        let mut out = self.folder.create(self.shard, Stage::Cuts)?;
        out.add_section(&cuts.finish()?.spool)?;
        excerpts.account.add_to(&mut out)?;
        out.finish()?;
        self.folder
            .remove(self.shard, (0..self.rounds.len()).map(Stage::Round).chain([Stage::Excerpts]))
    }

    pub fn read(&self) -> Result<()> {
        if self.has_any([Stage::Excerpts]) {
            return Ok(());
        }
        self.read_into(self.folder.create(self.shard, Stage::Excerpts)?).map(drop)
    }

    fn excerpts(&self) -> Result<Excerpts> {
        Excerpts::of(&self.folder.read(self.shard, Stage::Excerpts, Excerpts::SECTIONS)?)
    }

    /// Every shard has received a round before any goes on, so what was sent in it can go.
    fn forget_exchange(&self, round: usize) -> Result<()> {
        self.folder.remove(self.shard, [Stage::Posted(round), Stage::Settled(round)])
    }

    pub fn post(&self, number: usize) -> Result<()> {
        if self.has_any([Stage::Posted(number), Stage::Round(number)]) {
            return Ok(());
        }
        number.checked_sub(1).map_or(Ok(()), |before| self.forget_exchange(before))?;
        let (excerpts, round) = (self.excerpts()?, self.rounds[number]);
        let search = self.joint_search(excerpts.account.text_bytes()?);
        let sifted = windows::sift(
            &search,
            &excerpts.text,
            &self.open_before(number, &excerpts)?,
            round,
            Meter::WHOLE,
        )?;
        let mut out = self.folder.create(self.shard, Stage::Posted(number))?;
        windows::post(&search, round, sifted, &mut out)?;
        out.finish().map(drop)
    }

    fn posted(&self, round: usize, by: usize, section: usize) -> Result<crate::block::Spool> {
        self.folder.read(by, Stage::Posted(round), self.folder.shards() + 1)?.section(section)
    }

    pub fn settle(&self, round: usize) -> Result<()> {
        if self.has_any([Stage::Settled(round), Stage::Round(round)]) {
            return Ok(());
        }
        let mut out = self.folder.create(self.shard, Stage::Settled(round))?;
        windows::settle(
            &self.joint_search(0),
            self.rounds[round],
            |by| self.posted(round, by, self.shard),
            &mut out,
        )?;
        out.finish().map(drop)
    }

    pub fn receive(&self, round: usize) -> Result<()> {
        if self.has_any([Stage::Round(round)]) {
            return Ok(());
        }
        let shards = self.folder.shards();
        let settled = (0..shards)
            .map(|by| self.folder.read(by, Stage::Settled(round), shards)?.section(self.shard));
        let sections = settled.chain([self.posted(round, self.shard, shards)]);
        self.keep_round(round, windows::receive(&self.joint_search(0), sections)?)
    }

    pub fn conclude(&self) -> Result<()> {
        if self.has_any([]) {
            return Ok(());
        }
        self.forget_exchange(self.rounds.len() - 1)?;
        self.keep_cuts(&self.excerpts()?)
    }
}
