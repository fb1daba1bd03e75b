//! The report: one HTML file with every plot in it, and each plot as a file of its own.

use super::Experiment;
use super::markup::escape;
use super::measurement::{Measurement, Point, Sweep};
#[cfg(feature = "lab")]
use super::plot::svg;
#[cfg(not(feature = "lab"))]
use super::table::svg;
use super::texts::name_of_file;
use crate::error::{IoContext, Result};
use crate::size::Size;
use std::fs;
use std::path::Path;

pub const FILE_NAME: &str = "report.html";

const SECTIONS: [(Sweep, &str, &str); 8] = [
    (
        Sweep::QueryByLength,
        "Searches, by pattern length",
        "Pass-down reads a long pattern's text once. Without it, blind search reads it at every level, and binary \
         search at every probe that matches far. Backward search pays for every byte.",
    ),
    (
        Sweep::QueryBySize,
        "Searches, by text size",
        "Binary search grows as log N, and the B-trees as log N to the base B.",
    ),
    (
        Sweep::QueryByBlock,
        "Searches, by block size",
        "Larger blocks make a B-tree lower, and do little for binary search.",
    ),
    (
        Sweep::QueryByCache,
        "Searches, by cache size",
        "Each search starts cold. A cache that holds the inner nodes leaves a leaf and a text block.",
    ),
    (
        Sweep::BuildBySize,
        "Suffix sorting, by text size",
        "The difference covers keep a fixed distance from sort(N), which counts the text's bytes where they sort records of \
         tens of bytes. Doubling needs a round more each time the longest repeat doubles.",
    ),
    (
        Sweep::BuildByMemory,
        "Suffix sorting, by memory",
        "More memory means longer runs, and fewer passes to merge them.",
    ),
    (
        Sweep::BuildByBlock,
        "Suffix sorting, by block size",
        "Twice the block is half the transfers, until M holds too few blocks for one merge.",
    ),
    (
        Sweep::BuildByPhase,
        "A whole build, by phase",
        "Where the transfers go, from reading the input to writing the tree.",
    ),
];

const STYLE: &str = "body{font:16px/1.5 sans-serif;max-width:960px;margin:2em auto;padding:0 1em;color:#222;background:#fff}\
                     svg{max-width:100%;height:auto}h2{margin:2em 0 0}small{color:#555}";

fn plot_name(sweep: Sweep) -> String {
    format!("{}.svg", sweep.name())
}

pub fn plot_names() -> [String; SECTIONS.len()] {
    SECTIONS.map(|(sweep, ..)| plot_name(sweep))
}

/// The parameters that stay fixed in a sweep.
fn fixed(sweep: Sweep, point: Point) -> String {
    let parameters = [
        ("N", point.len, !matches!(sweep, Sweep::BuildBySize | Sweep::QueryBySize)),
        ("M", point.memory, !sweep.is_query() && sweep != Sweep::BuildByMemory),
        ("B", point.block_size, !matches!(sweep, Sweep::BuildByBlock | Sweep::QueryByBlock)),
        ("P", point.pattern_len, sweep.is_query() && sweep != Sweep::QueryByLength),
        ("cache", point.cache, sweep.is_query() && sweep != Sweep::QueryByCache),
    ];
    let shown = parameters.iter().filter(|(.., is_fixed)| *is_fixed);
    shown
        .map(|(name, bytes, _)| format!("{name} = {}", Size(*bytes)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn write(folder: &Path, experiment: &Experiment, measurements: &[Measurement]) -> Result<()> {
    let subject = experiment
        .input
        .as_ref()
        .map_or("generated texts".to_owned(), |path| escape(&name_of_file(path)));
    let key = if cfg!(feature = "lab") {
        "Coloured lines are exact counts of blocks moved; black ones are the bounds, with a constant of 1."
    } else {
        experiment.options.notice("the plots are written as tables: drawing needs the feature lab");
        "The tables have exact counts of blocks moved. The bounds are in results.csv."
    };
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>sbtree: transfers on {subject}</title><style>{STYLE}</style>\n<h1>Transfers on {subject}</h1>\n\
         <p>{key} \
         scan(N) = N/B, and sort(N) = 2 (N/B) max(1, log<sub>M/B</sub>(N/B)). Queries are the mean of {} patterns drawn from the text. \
         Seed {}, {} threads, sbtree {}.</p>\n",
        experiment.queries,
        experiment.seed,
        experiment.options.threads,
        env!("CARGO_PKG_VERSION"),
    );
    for (sweep, title, meaning) in SECTIONS {
        let rows: Vec<_> = measurements.iter().filter(|row| row.sweep == sweep).collect();
        let Some(first) = rows.first() else { continue };
        let path = folder.join(plot_name(sweep));
        let svg = svg(sweep, &rows)
            .and_then(|svg| fs::write(&path, &svg).map(|()| svg))
            .or_cannot("write", &path)?;
        html += &format!(
            "<h2>{title}</h2>\n<p>{meaning}<br><small>{}</small></p>\n{svg}\n",
            fixed(sweep, first.point)
        );
    }
    let path = folder.join(FILE_NAME);
    fs::write(&path, html + "</html>\n").or_cannot("write", &path)
}
