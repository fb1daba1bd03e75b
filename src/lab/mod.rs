//! I/O experiments: the searches that the default is measured against, and sweeps with reports.
//!
//! Nothing here is on the path of an ordinary build or query. The feature `lab` decides only
//! whether plots are drawn: programs without default features have always had the rest.

mod backward;
mod descent;
mod experiment;
mod markup;
mod measurement;
#[cfg(feature = "lab")]
mod plot;
mod report;
mod run;
mod sorted_array;
mod strategy;
mod sweeps;
#[cfg(any(test, not(feature = "lab")))]
mod table;
mod texts;

pub use experiment::Experiment;
pub use strategy::Strategy;
pub use texts::Generated;
