//! What a long job shows while it runs and when it ends.

use super::global::Global;
use super::print::rows::say;
use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressStyle};
use sbtree::{BuildReport, Event, Options, Result, Size};
use std::path::Path;
use std::time::Duration;

const STEPS: u64 = 1000;

/// Runs `work` under a progress bar, which only a terminal shows.
pub fn with_bar<T>(
    global: &Global,
    options: Options,
    work: impl FnOnce(Options) -> Result<T>,
) -> Result<T> {
    let bar = if global.quiet { ProgressBar::hidden() } else { ProgressBar::new(STEPS) };
    if let Ok(style) =
        ProgressStyle::with_template("{prefix:14} {bar:30} {percent:>3}%  {elapsed} gone{msg}")
    {
        bar.set_style(style);
    }
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    let shown = bar.clone();
    let above_bar = bar.clone();
    let listen = global.listener(move |message| above_bar.suspend(|| say(message)));
    let result = work(options.on_event(move |event| match event {
        Event::Progress { phase, done } if !shown.is_hidden() => show(&shown, phase, done),
        other => listen(other),
    }));
    bar.finish_and_clear();
    result
}

/// Runs a build, then prints its summary. A build that had nothing to do gives no report.
pub fn run_build(
    global: &Global,
    verb: &str,
    output: &Path,
    build: impl FnOnce(Options) -> Result<Option<BuildReport>>,
) -> Result<()> {
    let options = global.options();
    let stats = global.stats(&options)?;
    let Some(report) = with_bar(global, options, build)? else {
        global.notice(&format!("{} is {verb} already", output.display()));
        return stats.write_transfers(Default::default(), global.block_size());
    };
    global.notice_own_block_size(output, report.block_size);
    if report.algorithm == "none" {
        global.notice(&format!("{} is {verb} already", output.display()));
        return stats.write_build(&report);
    }
    let plural = if report.documents == 1 { "" } else { "s" };
    let amount = report.tokens.map_or(format!("{} of text", Size(report.text_bytes)), |tokens| {
        format!("{} tokens", HumanCount(tokens))
    });
    global.notice(&format!(
        "{verb} {} in {:.1} s: {amount} in {} document{plural}; it takes {}",
        output.display(),
        stats.seconds(),
        HumanCount(report.documents),
        Size(report.output_bytes),
    ));
    global.notice(&format!(
        "{}, M = {}, B = {}: {} reads, {} writes, temporary files up to {}",
        report.algorithm,
        Size(stats.memory),
        Size(report.block_size),
        HumanCount(report.transfers.reads),
        HumanCount(report.transfers.writes),
        Size(report.peak_temp_bytes),
    ));
    stats.write_build(&report)
}

fn show(bar: &ProgressBar, phase: &str, done: f64) {
    let position = (done * STEPS as f64) as u64;
    if position != bar.position() || bar.prefix() != phase {
        bar.set_prefix(phase.to_owned());
        bar.set_position(position);
        // From the average since the start: the phases differ too much for a recent rate.
        if done >= 0.02 {
            bar.set_message(format!(
                ", about {:#} left",
                HumanDuration(bar.elapsed().mul_f64((1.0 - done) / done))
            ));
        }
    }
}
