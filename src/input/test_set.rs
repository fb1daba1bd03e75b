//! How much of a test set is checked. What is not is never found, which must not pass for an all-clear.

use super::summary::Losses;
use crate::options::Options;

#[derive(Clone, Default)]
pub struct Coverage {
    pub items: u64,
    /// The items that hold no window.
    pub too_short: u64,
    pub losses: Losses,
}

impl Coverage {
    pub fn add_item(&mut self, is_too_short: bool) {
        self.items += 1;
        self.too_short += u64::from(is_too_short);
    }

    /// Says what was not checked with windows of `len`, counted in this `unit`.
    pub fn alarm(&self, options: &Options, len: u64, unit: &str) {
        let Coverage { items, too_short, losses: Losses { broken, doubts, first_doubt } } = self;
        match items {
            0 => options.alarm("the test set has no items, so nothing was checked"),
            _ if *too_short == 0 => {}
            _ => options.alarm(&format!(
                "{too_short} of {items} test {} {} too short to check, with fewer than {len} {unit}, and may be in the corpus all the same: a lower `min_length` checks more",
                if *items == 1 { "item" } else { "items" },
                if *too_short == 1 { "was" } else { "were" },
            )),
        }
        match broken {
            0 => {}
            1 => options.alarm("1 broken record or file of the test set was not checked"),
            _ => options.alarm(&format!(
                "{broken} broken records or files of the test set were not checked"
            )),
        }
        if *doubts > 0 {
            let more =
                if *doubts > 1 { format!(", and {} more", doubts - 1) } else { String::new() };
            options.alarm(&format!(
                "part of the test set may not have been checked: {first_doubt}{more}"
            ));
        }
    }
}
