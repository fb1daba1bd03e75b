//! Answering a selection a portion of the documents at a time, so that a caller who stops early pays little.
//!
//! Each portion is four times the last. A round repeats some work, such as reading a term's leaves. Once that
//! would add a quarter to the cost of the whole, one last round takes all the rest.

use super::cost::Workload;
use super::in_text::TextSeeker;
use super::seeker::Seeker;
use super::terms::{Term, Terms};
use super::windows::Windows;
use crate::block::Context;
use crate::error::Result;
use crate::query::matching::Matching;
use crate::query::portion::Portion;
use crate::store::{Document, Index};

const GROWTH: u64 = 4;
const PART_FOR_REPEATS: f64 = 0.25;

pub struct Rounds<'i> {
    pub index: &'i Index,
    /// That of the selection's share.
    pub context: Context,
    /// `None` if the terms are expressions.
    pub matching: Option<Matching>,
    pub distance: Option<u64>,
    /// Whether a search in the text has cost far more than was estimated.
    pub has_overrun: bool,
}

impl Rounds<'_> {
    /// The first term is wanted, and has so many `candidates`.
    pub fn run(
        mut self,
        mut terms: Terms,
        candidates: u64,
        mut visit: impl FnMut(Document) -> Result<()>,
    ) -> Result<()> {
        let mut rest = self.index.whole_portion();
        let mut len = rest.document_count().div_ceil(candidates.max(1));
        let mut allowance = None;
        while !rest.documents.is_empty() {
            let [first, later] = rest.split(self.index, rest.documents.start + len)?;
            let [together, of_first, of_later] =
                self.estimate(&mut terms, [&rest, &first, &later])?;
            let left = allowance.get_or_insert(PART_FOR_REPEATS * together);
            *left -= of_first + of_later - together;
            let portion;
            [portion, rest] = match *left < 0.0 || self.has_overrun {
                true => rest.split(self.index, u64::MAX)?,
                false => [first, later],
            };
            let mut windows = self.round(&mut terms, &portion)?;
            windows.for_each_document(|number| visit(self.index.document(number)?))?;
            len *= GROWTH;
        }
        Ok(())
    }

    fn workload(&self, portion: &Portion) -> Workload {
        Workload::new(&self.index.whole_portion(), portion, self.distance.is_some())
    }

    /// The cost of a round over each portion, if each of the rarest term's matches keeps a document in question.
    fn estimate(&self, terms: &mut Terms, portions: [&Portion; 3]) -> Result<[f64; 3]> {
        let mut workloads = portions.map(|portion| self.workload(portion));
        let mut costs = [0.0; 3];
        terms.for_each(|term| {
            for (workload, cost) in workloads.iter_mut().zip(&mut costs) {
                *cost += workload.cost(term);
                if term.is_wanted {
                    *workload = workload.thinned_to(workload.candidates(term));
                }
            }
            Ok(())
        })?;
        Ok(costs)
    }

    /// What all terms leave of a portion.
    fn round(&mut self, terms: &mut Terms, portion: &Portion) -> Result<Windows> {
        let mut windows: Option<Windows> = None;
        terms.for_each(|term| {
            windows = Some(match windows.take() {
                None => self.find_first(term, portion)?,
                Some(windows) if windows.documents == 0 => windows,
                Some(windows) => self.thin_out(term, portion, windows)?,
            });
            Ok(())
        })?;
        Ok(windows.unwrap_or_else(|| Windows::new(&self.context)))
    }

    fn find_first(&mut self, term: Term, portion: &Portion) -> Result<Windows> {
        // Without a distance, a document's first offset stands for all.
        let whole = 0..self.distance.map_or(1, |_| u64::MAX);
        let distance = self.distance.unwrap_or(u64::MAX);
        let mut documents = portion.documents.clone();
        self.with_seeker(term, portion, self.workload(portion), |seeker, kept| {
            while let Some(document) = seeker.first_document(documents.clone())? {
                kept.keep_near(seeker, document, whole.clone(), distance)?;
                documents.start = document + 1;
            }
            Ok(())
        })
    }

    fn thin_out(&mut self, term: Term, portion: &Portion, mut windows: Windows) -> Result<Windows> {
        let distance = self.distance.unwrap_or(u64::MAX);
        let [_, from_first] = portion.split(self.index, windows.span.start)?;
        let [portion, _] = from_first.split(self.index, windows.span.end)?;
        let workload = self.workload(&portion).thinned_to(windows.documents as f64);
        self.with_seeker(term, &portion, workload, |seeker, kept| {
            if !term.is_wanted {
                return windows.for_each_document(|document| match seeker.seek(document, 0)? {
                    Some(_) => Ok(()),
                    None => kept.push(document, 0..1),
                });
            }
            while let Some((document, range)) = windows.pop()? {
                kept.keep_near(seeker, document, range, distance)?;
            }
            Ok(())
        })
    }

    /// The windows that `keep` makes from a term's matches in a portion.
    fn with_seeker(
        &mut self,
        term: Term,
        portion: &Portion,
        workload: Workload,
        keep: impl FnOnce(&mut Seeker, &mut Windows) -> Result<()>,
    ) -> Result<Windows> {
        let index = self.index;
        index.context.check_stop()?;
        let mut kept = Windows::new(&self.context);
        let Some(matching) = self.matching else {
            let search = index.plan_regex(term.pattern)?;
            let mut matches = search.matches_in(portion.text.clone());
            keep(&mut Seeker::new(None, &mut matches), &mut kept)?;
            return Ok(kept);
        };
        let list = || index.look_up(term.pattern.into(), matching);
        let mut matches = std::iter::once_with(list).flat_map(|answer| {
            let (matches, error) = match answer {
                Ok(answer) => (Some(answer.matches().within(portion.text.clone())), None),
                Err(error) => (None, Some(Err(error))),
            };
            matches.into_iter().flatten().chain(error)
        });
        // Matches may be far from evenly spread, so the text gets no more time than the list would take.
        let in_text = workload
            .is_cheaper_in_text(term)
            .then(|| TextSeeker::new(index, term.pattern, workload.of_listing(term) as u64));
        let mut seeker = Seeker::new(in_text, &mut matches);
        keep(&mut seeker, &mut kept)?;
        self.has_overrun |= seeker.has_given_up_on_text();
        Ok(kept)
    }
}
