//! Dividing a phase's memory into parts that are held at the same time.

/// Each `(numerator, denominator)` of `whole`. Fractions that add up to more than one are a bug, and panic.
///
/// A phase whose steps hold different parts calls it once for each step, with all that is held then.
#[inline]
pub fn divide<const N: usize>(whole: usize, fractions: [(usize, usize); N]) -> [usize; N] {
    let add = |(a, b), &(c, d): &(usize, usize)| (a * d + c * b, b * d);
    let (taken, all) = fractions.iter().fold((0, 1), add);
    assert!(taken <= all, "{fractions:?} add up to more than the whole");
    fractions.map(|(numerator, denominator)| whole / denominator * numerator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_rounded_down() {
        assert_eq!(divide(100, [(1, 3), (1, 6), (1, 2)]), [33, 16, 50]);
    }

    #[test]
    #[should_panic(expected = "more than the whole")]
    fn parts_may_not_exceed_the_whole() {
        divide(100, [(1, 3), (1, 5), (1, 2)]);
    }
}
