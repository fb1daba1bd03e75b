//! A round over several shards, each of which may be on another machine.
//!
//! 1. Each shard sifts its own text, and [`post`]s one record for each of its groups to that group's owner.
//! 2. Each [`settle`]s its range of groups, and posts the verdicts to the shards that they are about.
//! 3. Each [`receive`]s those.
//!
//! However frequent a minimizer is, its owner gets one record from each shard. So all shares are even.

use super::judge::judge;
use super::record::{self, Layout, RECORD_ROOM};
use super::search::{Search, WindowRound};
use super::sift::Sifted;
use super::verdicts::{Outcome, VERDICT_ROOM, Verdict, VerdictLayout, Verdicts};
use crate::block::{Scratch, SectionFileWriter, Spool};
use crate::error::Result;
use crate::sort::Sorter;

/// Ends sections until that of `shard` is the open one.
fn turn_to(out: &mut SectionFileWriter, shard: usize) {
    while out.sections() < shard {
        out.end_section();
    }
}

fn for_each_record(
    records: &Spool,
    len: usize,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut reader = records.read_through(records.fitting_buffer()?);
    let mut record = [0; RECORD_ROOM + 8];
    while !reader.is_finished() {
        reader.read(&mut record[..len])?;
        visit(&record)?;
    }
    Ok(())
}

fn write_verdict(
    layout: VerdictLayout,
    verdict: Verdict,
    out: &mut SectionFileWriter,
) -> Result<()> {
    out.out.record(|room: &mut [u8; VERDICT_ROOM]| {
        layout.write(verdict, room);
        layout.bytes()
    })
}

/// Writes a section of summaries for each shard, and then one of this shard's own verdicts.
pub fn post(
    search: &Search,
    round: WindowRound,
    sifted: Sifted,
    out: &mut SectionFileWriter,
) -> Result<()> {
    let layout = Layout::new(search, round);
    for summaries in sifted.summaries {
        for_each_record(&summaries, layout.bytes(), |record| {
            let group = layout.read(record, &record[layout.shape().key..]).group;
            turn_to(out, record::range_of(group, search.shards));
            out.out.write(&record[..layout.bytes()])
        })?;
    }
    turn_to(out, search.shards);
    let layout = sifted.verdicts.layout;
    sifted.verdicts.in_order(search, |verdict| write_verdict(layout, verdict, out))?;
    out.end_section();
    Ok(())
}

/// Judges what each shard has `posted` for this one, and writes a section of verdicts for each shard.
pub fn settle(
    search: &Search,
    round: WindowRound,
    posted: impl Fn(usize) -> Result<Spool>,
    out: &mut SectionFileWriter,
) -> Result<()> {
    let layout = Layout::new(search, round);
    let bytes: u64 = (0..search.shards).map(|shard| Ok(posted(shard)?.len())).sum::<Result<_>>()?;
    let scratch = Scratch::new(search.context, bytes);
    let memory = search.memory / 4 * 3;
    let mut sorter = Sorter::new(&scratch, layout.shape(), bytes / layout.bytes() as u64, memory)?;
    for shard in 0..search.shards {
        for_each_record(&posted(shard)?, layout.bytes(), |record| sorter.push_whole(record))?;
    }
    let verdicts = Verdicts::new(search, &scratch);
    let mut input = verdicts.input(search.context.stream_buffer()?);
    judge(search, layout, sorter.finish(memory)?, &mut input, |_| Ok(()))?;
    input.writer.finish()?;

    let layout = verdicts.layout;
    verdicts.in_order(search, |verdict| {
        turn_to(out, search.shard_of(verdict.windows.start));
        write_verdict(layout, verdict, out)
    })?;
    turn_to(out, search.shards);
    Ok(())
}

/// Joins the sections of verdicts about this shard: its own, and one from each shard.
pub fn receive(search: &Search, sections: impl Iterator<Item = Result<Spool>>) -> Result<Outcome> {
    let verdicts = Verdicts::new(search, &Scratch::new(search.context, search.disk_bytes));
    let len = verdicts.layout.bytes();
    let mut input = verdicts.input(search.context.stream_buffer()?);
    for section in sections {
        for_each_record(&section?, len, |record| {
            input.writer.push().map(|room| room[..len].copy_from_slice(&record[..len]))
        })?;
    }
    input.writer.finish()?;
    verdicts.into_outcome(search)
}
