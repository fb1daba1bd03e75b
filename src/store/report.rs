//! What a build did and what it cost.

use super::manifest::{Manifest, SegmentEntry};
use crate::block::{Context, Phase, Transfers};
use crate::suffix::Plan;

/// The outcome of a build.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// The algorithm that ran: `in-memory`, `dc3`, `dc21`, ..., or `none` if the index was built already.
    pub algorithm: String,
    /// The documents indexed.
    pub documents: u64,
    /// Their bytes.
    pub text_bytes: u64,
    /// For a token index, their tokens. The bytes are then those of the ids.
    pub tokens: Option<u64>,
    /// The broken records and files that were [skipped](crate::OnError::Skip).
    pub skipped: u64,
    /// The bytes of the index, or of the arrays.
    pub output_bytes: u64,
    /// B.
    pub block_size: u64,
    /// The most bytes that temporary files took at once.
    pub peak_temp_bytes: u64,
    /// All blocks moved, the input's included.
    pub transfers: Transfers,
    /// The phases, in the order in which they first ran.
    pub phases: Vec<Phase>,
}

/// The outcome of a change that sorts nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChangeReport {
    /// The documents removed, or merged.
    pub documents: u64,
    /// B.
    pub block_size: u64,
    /// All blocks moved.
    pub transfers: Transfers,
}

impl ChangeReport {
    pub(crate) fn new(context: &Context, documents: u64) -> ChangeReport {
        ChangeReport {
            documents,
            block_size: context.block_size() as u64,
            transfers: context.counters().transfers(),
        }
    }
}

impl BuildReport {
    /// For a new segment of the index that `manifest` now describes.
    pub(crate) fn of_index(
        context: &Context,
        plan: Plan,
        entry: SegmentEntry,
        manifest: &Manifest,
    ) -> BuildReport {
        BuildReport::of_segment(context, plan.name(), entry, manifest)
    }

    pub(crate) fn of_segment(
        context: &Context,
        algorithm: String,
        entry: SegmentEntry,
        manifest: &Manifest,
    ) -> BuildReport {
        let contents = entry.contents;
        let report = BuildReport::named(
            context,
            algorithm,
            contents.documents,
            contents.text_bytes,
            manifest.index_bytes(),
        );
        BuildReport { tokens: manifest.tokens.map(|_| contents.symbols()), ..report }
    }

    pub(crate) fn new(
        context: &Context,
        plan: Plan,
        documents: u64,
        text_bytes: u64,
        output_bytes: u64,
    ) -> BuildReport {
        BuildReport::named(context, plan.name(), documents, text_bytes, output_bytes)
    }

    pub(crate) fn named(
        context: &Context,
        algorithm: String,
        documents: u64,
        text_bytes: u64,
        output_bytes: u64,
    ) -> BuildReport {
        let counters = context.counters();
        BuildReport {
            algorithm,
            documents,
            text_bytes,
            tokens: None,
            skipped: counters.skipped(),
            output_bytes,
            block_size: context.block_size() as u64,
            peak_temp_bytes: context.disk().peak_temp_bytes(),
            transfers: counters.transfers(),
            phases: counters.finish_phases(),
        }
    }
}
