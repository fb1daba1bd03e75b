//! What a selection is likely to cost, if matches are spread evenly. The unit is the time to search a byte of text.

use super::terms::{Kind, Term};
use crate::query::portion::Portion;

const LISTING_A_MATCH: f64 = 40.0;
/// For a document's text, its name, or a candidate that is checked.
const A_READ: f64 = 6144.0;
/// For passing a document in a scan of their table.
const PASSING_A_DOCUMENT: f64 = 100.0;
/// For turning to a document whose blocks are in memory.
const OPENING_A_DOCUMENT: f64 = 1000.0;
const LOOKING_UP: f64 = 2.0 * A_READ;

/// The documents in which a term is looked for.
#[derive(Clone, Copy)]
pub struct Workload {
    /// Of the whole index, and of the portion that has the documents.
    all_bytes: f64,
    bytes: f64,
    all_documents: f64,
    /// Those of the portion that are still in question.
    documents: f64,
    /// Whether all of a document's matches are needed, and not just the next.
    needs_all_matches: bool,
}

impl Workload {
    /// Every document of a portion of the `whole`.
    pub fn new(whole: &Portion, portion: &Portion, needs_all_matches: bool) -> Workload {
        let documents = portion.document_count() as f64;
        Workload {
            all_bytes: whole.text_bytes().max(1) as f64,
            bytes: portion.text_bytes() as f64,
            all_documents: documents.max(1.0),
            documents,
            needs_all_matches,
        }
    }

    /// What the first term has left of it.
    pub fn thinned_to(self, documents: f64) -> Workload {
        Workload { documents: documents.min(self.documents), needs_all_matches: false, ..self }
    }

    pub fn candidates(self, term: Term) -> f64 {
        term.candidates as f64 * self.bytes / self.all_bytes
    }

    /// However small the portion, all candidates are read from the leaves.
    pub fn of_listing(self, term: Term) -> f64 {
        let leaves = term.candidates as f64 * LISTING_A_MATCH;
        let reads = self.candidates(term) * A_READ;
        LOOKING_UP
            + match term.kind {
                Kind::Plain | Kind::Listed => {
                    leaves + reads.min(self.all_documents * PASSING_A_DOCUMENT)
                }
                Kind::Checked => leaves + reads,
                Kind::Scanned => self.bytes,
            }
    }

    fn in_text(self, term: Term) -> f64 {
        let document = self.bytes / self.all_documents;
        // A search ends at the first match, which in text that has many is soon.
        let to_next_match = 4.0 * self.all_bytes / term.candidates.max(1) as f64;
        let searched = if self.needs_all_matches { document } else { document.min(to_next_match) };
        // Documents that lie close together share their blocks.
        let reaching =
            (self.documents * A_READ).min(self.documents * OPENING_A_DOCUMENT + self.bytes);
        reaching + self.documents * searched
    }

    pub fn is_cheaper_in_text(self, term: Term) -> bool {
        term.kind == Kind::Plain && self.in_text(term) < self.of_listing(term)
    }

    /// That of the cheaper way.
    pub fn cost(self, term: Term) -> f64 {
        if self.is_cheaper_in_text(term) { self.in_text(term) } else { self.of_listing(term) }
    }
}
