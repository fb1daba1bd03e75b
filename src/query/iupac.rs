//! The codes that stand for several bases. A pattern with codes is read both as DNA and as RNA.

use std::ops::Range;

/// The most strings that are looked up for one piece of a pattern, in each reading.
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

/// Whether a byte of a pattern may match another.
pub fn is_ambiguous(byte: u8) -> bool {
    bases_of(byte).is_some() || b"TUtu".contains(&byte)
}

/// A byte as RNA spells it, or as DNA does.
pub fn spelt(byte: u8, is_rna: bool) -> u8 {
    match (byte, is_rna) {
        (b'T' | b't', true) => byte + 1,
        (b'U' | b'u', false) => byte - 1,
        _ => byte,
    }
}

/// The bytes that a byte of a pattern matches in one reading. They have its case.
pub fn matched_by(byte: u8, is_rna: bool) -> impl Iterator<Item = u8> + Clone {
    let bases = bases_of(byte);
    let in_its_case = bases.into_iter().flatten().map(move |base| base | (byte & 0x20));
    in_its_case.chain(bases.is_none().then_some(byte)).map(move |base| spelt(base, is_rna))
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

/// Every string that a piece stands for, each once.
pub fn spellings(piece: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let count = |&byte: &u8| matched_by(byte, false).count();
    let spell = move |mut number: usize, is_rna: bool| {
        let choose = |byte: &u8| {
            let choice = number % count(byte);
            number /= count(byte);
            matched_by(*byte, false).nth(choice)
        };
        let mut bases = Vec::with_capacity(piece.len());
        bases.extend(piece.iter().filter_map(choose));
        let is_other = bases.iter().any(|&base| spelt(base, true) != base);
        bases.iter_mut().filter(|_| is_rna).for_each(|base| *base = spelt(*base, true));
        (is_other || !is_rna).then_some(bases)
    };
    // One at a time, since a piece may be megabytes long.
    (0..piece.iter().map(count).product()).flat_map(move |number| {
        [true, false].into_iter().filter_map(move |is_rna| spell(number, is_rna))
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
