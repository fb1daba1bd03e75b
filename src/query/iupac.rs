//! The codes that stand for several bases.

use std::ops::Range;

/// The most strings that are looked up for one piece of a pattern.
const MOST_SPELLINGS: u32 = 64;

/// The bases of a code, in upper case; `None` for any other byte.
pub fn bases_of(code: u8) -> Option<&'static [u8]> {
    Some(match code.to_ascii_uppercase() {
        b'R' => b"AG",
        b'Y' => b"CT",
        b'S' => b"CG",
        b'W' => b"AT",
        b'K' => b"GT",
        b'M' => b"AC",
        b'B' => b"CGT",
        b'D' => b"AGT",
        b'H' => b"ACT",
        b'V' => b"ACG",
        b'N' => b"ACGT",
        _ => return None,
    })
}

/// The bytes that a byte of a pattern matches. They have its case, and U for T in RNA.
pub fn matched_by(byte: u8, is_rna: bool) -> impl Iterator<Item = u8> + Clone {
    let spell =
        move |&base: &u8| (if is_rna && base == b'T' { b'U' } else { base }) | (byte & 0x20);
    let bases = bases_of(byte);
    bases.into_iter().flatten().map(spell).chain(bases.is_none().then_some(byte))
}

/// The part of `range` that is rarest by chance, of those with few spellings.
pub fn best_window(pattern: &[u8], range: Range<usize>) -> Range<usize> {
    let choices = |at: usize| bases_of(pattern[at]).map_or(1, |bases| bases.len() as u32);
    let bits = |window: &Range<usize>, spellings: u32| {
        2.0 * window.len() as f64 - f64::from(spellings).log2()
    };
    let mut window = range.start..range.start;
    let mut spellings = 1;
    let mut best = (window.clone(), 0.0);
    for at in range {
        window.end = at + 1;
        spellings *= choices(at);
        while spellings > MOST_SPELLINGS || (!window.is_empty() && choices(window.start) == 4) {
            spellings /= choices(window.start);
            window.start += 1;
        }
        if bits(&window, spellings) > best.1 {
            best = (window.clone(), bits(&window, spellings));
        }
    }
    best.0
}

/// Every string that a piece stands for.
pub fn spellings(piece: &[u8], is_rna: bool) -> impl Iterator<Item = Vec<u8>> {
    let count = move |&byte: &u8| matched_by(byte, is_rna).count();
    (0..piece.iter().map(count).product()).map(move |mut number: usize| {
        let spell = |byte: &u8| {
            let choice = number % count(byte);
            number /= count(byte);
            matched_by(*byte, is_rna).nth(choice)
        };
        piece.iter().filter_map(spell).collect()
    })
}

/// Whether a pattern reads as bases with a few codes among them.
pub fn seems_degenerate(pattern: &[u8], wildcard: Option<u8>) -> bool {
    let bases = pattern.iter().filter(|byte| b"ACGTU".contains(byte)).count();
    let codes =
        pattern.iter().filter(|&&byte| bases_of(byte).is_some() && Some(byte) != wildcard).count();
    let wildcards =
        pattern.iter().filter(|&&byte| Some(byte) == wildcard && !b"ACGTU".contains(&byte)).count();
    codes > 0 && 2 * bases >= codes && bases + codes + wildcards == pattern.len()
}
