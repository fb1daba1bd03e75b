//! FASTA and FASTQ by content, which must tell them from quotations, decorators and scripts.

use crate::input::Format;
use crate::input::peek::HEAD_BYTES;

/// Fewer letters than this prove little: `Anna` and `cat` are DNA.
const ENOUGH_LETTERS: usize = 20;
/// GenBank and EMBL write sequences in groups of this many letters.
const GROUP: usize = 10;

pub fn format(head: &[u8], is_found: bool) -> Option<Format> {
    let is_cut = head.len() >= HEAD_BYTES;
    let lines = head[..head.len().min(HEAD_BYTES)]
        .split(|byte| b"\r\n".contains(byte))
        .map(<[u8]>::trim_ascii);
    let mut lines =
        lines.filter(|line| !line.is_empty()).skip_while(|line| line.starts_with(b";")).peekable();
    let header = lines.next()?;
    if header.starts_with(b"@") {
        let letters: Vec<_> =
            std::iter::from_fn(|| lines.next_if(|line| !line.starts_with(b"+"))).collect();
        return (is_sequence(&letters.concat()) && (is_cut || lines.next().is_some()))
            .then_some(Format::Fastq);
    }
    let lines = lines.filter(|line| !line.starts_with(b">") && !line.starts_with(b";"));
    let letters = lines.map(letters_of).collect::<Option<Vec<_>>>()?.concat();
    let may_be_a_quotation = is_found || header.starts_with(b"> ") || header.starts_with(b">>");
    let is_enough = letters.len() >= ENOUGH_LETTERS || !may_be_a_quotation;
    (header.starts_with(b">") && is_sequence(&letters) && is_enough).then_some(Format::Fasta)
}

/// Those of a line that is one word, or even groups, between any position numbers.
fn letters_of(line: &[u8]) -> Option<Vec<u8>> {
    let is_margin = |byte: &u8| byte.is_ascii_digit() || byte.is_ascii_whitespace();
    let start = line.iter().position(|byte| !is_margin(byte)).unwrap_or(line.len());
    let end = line.iter().rposition(|byte| !is_margin(byte)).map_or(start, |last| last + 1);
    let words: Vec<_> =
        line[start..end].split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    words.iter().rev().skip(1).all(|word| word.len() % GROUP == 0).then(|| words.concat())
}

/// Bases in any IUPAC code but mostly plain ones, or enough amino acids in one case.
fn is_sequence(letters: &[u8]) -> bool {
    let count = |codes: &[u8]| {
        letters.iter().filter(|letter| codes.contains(&letter.to_ascii_uppercase())).count()
    };
    let len = letters.len() - count(b"*-.");
    // Masking puts an X for a base.
    let is_dna =
        count(b"ACGTUNRYKMSWBDHVX") == len && 4 * count(b"ACGTUNX") >= 3 * len && count(b"X") < len;
    let in_one_case = [u8::is_ascii_uppercase, u8::is_ascii_lowercase]
        .iter()
        .any(|is| letters.iter().filter(|letter| is(letter)).count() == len);
    len > 0 && (is_dna || (len >= ENOUGH_LETTERS && in_one_case))
}
