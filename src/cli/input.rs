//! The flags that say how to read corpora and pattern files alike.

use sbtree::{Format, InputOptions, Result};

#[derive(clap::Args)]
pub struct InputArgs {
    /// The JSONL field with the text; dots lead into nested objects [default: text]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// The JSONL field that names a record [default: id, where there is one]
    #[arg(long, value_name = "NAME")]
    id_field: Option<String>,
    /// Decode files from this encoding, such as latin1 or shift_jis [default: UTF-8]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl InputArgs {
    pub fn options(&self, format: Format) -> Result<InputOptions> {
        let options =
            self.field.iter().fold(InputOptions::new().format(format), InputOptions::field);
        let options = self.id_field.iter().fold(options, InputOptions::id_field);
        self.encoding.iter().try_fold(options, |options, label| options.encoding(label))
    }
}
