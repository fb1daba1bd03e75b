//! FASTA and FASTQ by content, which must tell them from quotations, decorators and scripts.

use crate::input::Format;
use crate::input::peek::HEAD_BYTES;

/// Fewer letters than this prove little: `Anna` and `cat` are DNA.
const ENOUGH_LETTERS: usize = 20;
/// GenBank and EMBL write sequences in groups of this many letters.
const GROUP: usize = 10;
const GAPS: &[u8] = b"*-.";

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
        let letters = letters.concat();
        let is_fastq =
            (is_dna(&letters) || is_protein(&letters)) && (is_cut || lines.next().is_some());
        return is_fastq.then_some(Format::Fastq);
    }
    let lines = lines.filter(|line| !line.starts_with(b">") && !line.starts_with(b";"));
    let is_plain =
        lines.clone().all(|line| line.iter().all(|byte| !byte.is_ascii_digit() && *byte != b' '));
    let lines = lines.map(letters_of).collect::<Option<Vec<_>>>()?;
    let letters = lines.concat();
    let is_quoted = header.starts_with(b"> ") || header.starts_with(b">>");
    let is_enough = letters.len() >= ENOUGH_LETTERS || (is_plain && !is_found && !is_quoted);
    // Any list of words spells amino acids.
    let is_words = lines.iter().all(|line| line.len() < ENOUGH_LETTERS)
        && (is_quoted || letters.iter().any(u8::is_ascii_lowercase));
    let is_fasta = header.starts_with(b">")
        && is_enough
        && (is_dna(&letters) || (is_protein(&letters) && !is_words));
    is_fasta.then_some(Format::Fasta)
}

/// Those of a line that is one word, or even groups, beside any position numbers.
fn letters_of(line: &[u8]) -> Option<Vec<u8>> {
    let words =
        line.split(u8::is_ascii_whitespace).filter(|word| !word.iter().all(u8::is_ascii_digit));
    let words: Vec<_> = words.collect();
    words.iter().rev().skip(1).all(|word| word.len() % GROUP == 0).then(|| words.concat())
}

fn count(letters: &[u8], codes: &[u8]) -> usize {
    letters.iter().filter(|letter| codes.contains(&letter.to_ascii_uppercase())).count()
}

/// Bases in any IUPAC code but mostly plain ones. Masking puts an X for a base.
fn is_dna(letters: &[u8]) -> bool {
    let count = |codes: &[u8]| count(letters, codes);
    let len = letters.len() - count(GAPS);
    count(b"ACGTUNRYKMSWBDHVX") == len && 4 * count(b"ACGTUNX") >= 3 * len && count(b"X") < len
}

/// Enough letters in one case.
fn is_protein(letters: &[u8]) -> bool {
    let len = letters.len() - count(letters, GAPS);
    let is_all = |is: &fn(&u8) -> bool| letters.iter().filter(|letter| is(letter)).count() == len;
    len >= ENOUGH_LETTERS && [u8::is_ascii_uppercase, u8::is_ascii_lowercase].iter().any(is_all)
}
