//! The flags that say how to read corpora and pattern files alike.

use super::flags::Flags;
use sbtree::settings::{Cutting, Fields, Reading};
use sbtree::{Format, InputOptions, Result};

/// For files whose records are documents.
#[derive(clap::Args)]
pub struct DocumentArgs {
    #[command(flatten)]
    cutting: Flags<Cutting>,
    /// Short for --format ids
    #[arg(long, conflicts_with = "format")]
    ids: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl DocumentArgs {
    pub fn options(&self) -> Result<InputOptions> {
        let options = self.cutting.apply(self.input.options(Format::Auto)?);
        Ok(if self.ids { options.format(Format::Ids) } else { options })
    }
}

#[derive(clap::Args)]
pub struct InputArgs {
    #[command(flatten)]
    pub fields: Flags<Fields>,
    #[command(flatten)]
    reading: Flags<Reading>,
}

impl InputArgs {
    pub fn options(&self, format: Format) -> Result<InputOptions> {
        self.reading.apply(self.fields.apply(InputOptions::new().format(format)))
    }
}
