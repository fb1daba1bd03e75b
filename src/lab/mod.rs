//! I/O experiments: the searches that the default is measured against, and sweeps with reports.
//!
//! Nothing here is on the path of an ordinary build or query.

mod backward;
mod descent;
mod experiment;
mod measurement;
mod plot;
mod report;
mod run;
mod sorted_array;
mod strategy;
mod sweeps;
mod texts;

pub use experiment::Experiment;
pub use strategy::Strategy;
pub use texts::Generated;
