//! Many look-ups in an array on disk for the price of two permutations: the questions are put in
//! the array's order, answered in one scan, and put back in their own.

use super::permute::{Permuted, Permuter};
use crate::block::{Scratch, divide};
use crate::error::Result;

/// Takes one key to look up.
pub type Ask<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

/// The `answer`, up to `largest`, to each of the distinct keys below `bound` that `questions` asks,
/// in the order asked. `answer` sees the keys ascending. Each closure may use a quarter of `memory`,
/// and the result holds a quarter.
pub fn look_up(
    scratch: &Scratch,
    bound: u64,
    largest: u64,
    memory: usize,
    questions: impl FnOnce(Ask) -> Result<()>,
    mut answer: impl FnMut(u64) -> Result<u64>,
) -> Result<Permuted> {
    let [for_numbers, for_answers, _for_closures] = divide(memory, [(1, 2), (1, 4), (1, 4)]);
    let numbers = Permuter::new(scratch, bound, bound, for_numbers, for_numbers);
    let mut input = numbers.input()?;
    let mut asked = 0;
    questions(&mut |key| {
        asked += 1;
        input.push(key, asked - 1)
    })?;
    input.finish()?;

    let answers = Permuter::new(scratch, asked, largest, for_answers, for_answers);
    let mut input = answers.input()?;
    numbers.finish().for_each(|key, number| input.push(number, answer(key)?))?;
    input.finish()?;
    Ok(answers.finish())
}
