//! The ordered hand-off of batches between threads.
//!
//! A fixed set of batches goes round between two threads: one fills them, and the other takes them in
//! that order and sends them back. So their number bounds both the memory and how far one thread gets
//! ahead, and nothing is copied. A thread that ends, fails or panics drops its end, which wakes the other.
//!
//! [`HandOff`] is one end of such a ring. [`in_turns`] runs threads that each have one to the caller.

use super::threads::each_beside;
use crate::error::{Error, ErrorKind, Result};
use crossbeam::channel::{Receiver, Sender, unbounded};

/// One of the two ends between which batches go round. It fails only once the other has been dropped.
pub struct HandOff<B> {
    outgoing: Sender<B>,
    incoming: Receiver<B>,
}

/// The other end has been dropped. Its thread has the cause to tell, if there is one.
fn closed<E>(_: E) -> Error {
    ErrorKind::Interrupted.into()
}

impl<B> HandOff<B> {
    /// Two ends, with the `spares` waiting at the first.
    pub fn pair(spares: impl IntoIterator<Item = B>) -> (HandOff<B>, HandOff<B>) {
        let (to_first, at_first) = unbounded();
        let (to_second, at_second) = unbounded();
        spares.into_iter().for_each(|spare| drop(to_first.send(spare)));
        (
            HandOff { outgoing: to_second, incoming: at_first },
            HandOff { outgoing: to_first, incoming: at_second },
        )
    }

    /// Never waits.
    pub fn send(&self, batch: B) -> Result<()> {
        self.outgoing.send(batch).map_err(closed)
    }

    /// Waits for the next batch. Those sent before the other end was dropped still arrive.
    pub fn receive(&self) -> Result<B> {
        self.incoming.recv().map_err(closed)
    }

    /// Waits for the next batch, and sends `batch` in exchange.
    pub fn swap(&self, batch: &mut B) -> Result<()> {
        self.send(std::mem::replace(batch, self.receive()?))
    }

    /// How many of the batches sent the other end has not yet received.
    pub fn backlog(&self) -> usize {
        self.outgoing.len()
    }
}

/// Where a lane of [`in_turns`] puts its results.
pub struct Outlet<'a, B> {
    /// The batch that is being filled.
    pub batch: B,
    swap: &'a mut dyn FnMut(&mut B) -> Result<()>,
}

impl<B> Outlet<'_, B> {
    /// Hands the batch over, and replaces it by one that is new or has been consumed.
    pub fn hand_over(&mut self) -> Result<()> {
        (self.swap)(&mut self.batch)
    }
}

/// Whose batch comes after the one just consumed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    SameLane,
    NextLane,
}

/// Runs `produce` on each lane, on a thread of its own, and gives the results in order.
///
/// This thread has `consume` empty the batches: the first lane's, until it passes the turn on, and so
/// on round. It ends at the first lane that has nothing more, and by then no other may have. An error of
/// `consume` comes before those of the lanes.
///
/// Each lane has so many `batches`. With one nothing can overlap, so there may be only one lane, and
/// it runs on this thread.
pub fn in_turns<L: Send, B: Send, T: Send>(
    lanes: Vec<L>,
    batches: usize,
    new_batch: impl Fn() -> Result<B>,
    produce: impl Fn(L, Outlet<B>) -> Result<T> + Sync,
    mut consume: impl FnMut(&mut B) -> Result<Turn>,
) -> Result<Vec<T>> {
    if batches == 1 || lanes.is_empty() {
        assert!(lanes.len() <= 1, "lanes that take turns need spare batches");
        let swap = &mut |batch: &mut B| consume(batch).map(drop);
        let run = |lane| produce(lane, Outlet { batch: new_batch()?, swap });
        return lanes.into_iter().map(run).collect();
    }
    let (mut producers, mut ends) = (Vec::new(), Vec::new());
    for lane in lanes {
        let spares = (1..batches).map(|_| new_batch()).collect::<Result<Vec<_>>>()?;
        let (producing, consuming) = HandOff::pair(spares);
        producers.push((lane, new_batch()?, producing));
        ends.push(consuming);
    }
    let run_lane = |(lane, batch, end): (L, B, HandOff<B>)| {
        let mut was_stopped = false;
        let swap = &mut |batch: &mut B| end.swap(batch).inspect_err(|_| was_stopped = true);
        let result = produce(lane, Outlet { batch, swap });
        // Its error would hide that of whoever has stopped it.
        if was_stopped { Ok(None) } else { result.map(Some) }
    };
    // The closure owns the ends, so that they close however it leaves.
    let (results, consumed) = each_beside(producers, run_lane, move || {
        let mut lane = 0;
        while let Ok(mut batch) = ends[lane].receive() {
            let turn = consume(&mut batch)?;
            // A lane that has finished may still have batches waiting.
            let _ = ends[lane].send(batch);
            lane = (lane + usize::from(turn == Turn::NextLane)) % ends.len();
        }
        Ok(())
    });
    let results: Option<Vec<T>> = consumed.and(results)?.into_iter().collect();
    Ok(results.expect("no lane has a turn after one that was missed"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    /// Lanes, and the batches of each.
    const SHAPES: [(usize, usize); 6] = [(1, 1), (1, 2), (1, 4), (2, 2), (32, 2), (32, 5)];
    const NUMBERS: usize = 2000;
    const TURN_LEN: usize = 7;
    const BATCH_LEN: usize = 3;

    type Step<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

    /// Has the lanes count up in turns. Gives what was consumed, the outcome and the batches made.
    fn count_up(
        (lanes, batches): (usize, usize),
        on_produce: Step,
        on_consume: Step,
    ) -> (Vec<usize>, Result<Vec<usize>>, usize) {
        let (mut seen, made) = (Vec::new(), Cell::new(0));
        let outcome = in_turns(
            (0..lanes).collect(),
            batches,
            || Ok(Vec::new()).inspect(|_| made.set(made.get() + 1)),
            |lane, mut out| {
                for number in (0..NUMBERS).filter(|number| number / TURN_LEN % lanes == lane) {
                    on_produce(number)?;
                    out.batch.push(number);
                    let next = number + 1;
                    if out.batch.len() == BATCH_LEN || next % TURN_LEN == 0 || next == NUMBERS {
                        out.hand_over()?;
                    }
                }
                Ok(lane)
            },
            |batch: &mut Vec<usize>| {
                batch.iter().try_for_each(|&number| on_consume(number))?;
                seen.append(batch);
                Ok(if seen.len() % TURN_LEN == 0 { Turn::NextLane } else { Turn::SameLane })
            },
        );
        (seen, outcome, made.get())
    }

    fn fails_at(failing: usize, who: &str) -> impl Fn(usize) -> Result<()> + Sync {
        move |number| if number == failing { Err(Error::invalid(who)) } else { Ok(()) }
    }

    #[test]
    fn batches_arrive_in_order_and_are_reused() {
        for shape @ (lanes, batches) in SHAPES {
            let (seen, outcome, made) = count_up(shape, &|_| Ok(()), &|_| Ok(()));
            assert_eq!(seen, Vec::from_iter(0..NUMBERS));
            assert_eq!(outcome.unwrap(), Vec::from_iter(0..lanes));
            assert_eq!(made, lanes * batches);
        }
    }

    #[test]
    fn the_error_of_either_end_stops_all_and_is_the_one_returned() {
        for shape in SHAPES {
            for failing in [0, 10, 1000, NUMBERS - 1] {
                let (lane, consumer) = (fails_at(failing, "lane"), fails_at(failing, "consumer"));
                for (who, (seen, outcome, _)) in [
                    ("lane", count_up(shape, &lane, &|_| Ok(()))),
                    ("consumer", count_up(shape, &|_| Ok(()), &consumer)),
                ] {
                    assert_eq!(outcome.unwrap_err().to_string(), who);
                    // All that came before the failing number's batch.
                    assert_eq!(seen, Vec::from_iter(0..failing - failing % TURN_LEN % BATCH_LEN));
                }
            }
        }
    }

    #[test]
    fn the_consumers_error_comes_before_a_lanes() {
        for shape in SHAPES {
            let (_, outcome, _) = count_up(shape, &fails_at(7, "lane"), &fails_at(6, "consumer"));
            assert_eq!(outcome.unwrap_err().to_string(), "consumer");
        }
    }

    #[test]
    fn the_panic_of_either_end_reaches_the_caller() {
        let panics: Step = &|number| if number == 10 { panic!("on purpose") } else { Ok(()) };
        let goes_on: Step = &|_| Ok(());
        for shape in SHAPES {
            for (lane, consumer) in [(panics, goes_on), (goes_on, panics)] {
                let run = AssertUnwindSafe(|| drop(count_up(shape, lane, consumer)));
                assert_eq!(catch_unwind(run).unwrap_err().downcast_ref(), Some(&"on purpose"));
            }
        }
    }

    #[test]
    fn what_was_sent_outlives_its_end() {
        let (first, second) = HandOff::pair(["spare"]);
        let mut batch = "full";
        first.swap(&mut batch).unwrap();
        first.send("last").unwrap();
        assert_eq!((batch, first.backlog()), ("spare", 2));
        drop(first);
        assert!(second.send("back").is_err());
        assert_eq!([(); 3].map(|()| second.receive().ok()), [Some("full"), Some("last"), None]);
    }
}
