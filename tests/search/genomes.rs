//! IUPAC codes, mummer's other modes, and matches of bases alone.

use crate::common::*;
use crate::corpora::*;
use fastrand::Rng;
use sbtree::{Matching, MumFinder, Starts, Strand, Uniqueness};
use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

const WITH_GAPS: &[&str] = &["A", "C", "G", "T", "A", "C", "G", "T", "N"];

#[test]
fn a_code_matches_its_bases() {
    let meanings = HashMap::from([
        (b'R', "AG"),
        (b'Y', "CT"),
        (b'K', "GT"),
        (b'M', "AC"),
        (b'S', "CG"),
        (b'W', "AT"),
        (b'B', "CGT"),
        (b'D', "AGT"),
        (b'H', "ACT"),
        (b'V', "ACG"),
        (b'N', "ACGT"),
    ]);
    let sandbox = Sandbox::new();
    let random = &mut Rng::with_seed(1);
    let documents = corpus(random, WITH_GAPS, 6000);
    let index = index(&sandbox, &documents, Starts::Bytes, 2, options(64 << 10, 512));
    let (all, mut total) = (documents.concat(), 0);
    for _ in 0..150 {
        let mut pattern = all[random.usize(..5900)..][..random.usize(3..24)].to_vec();
        for _ in 0..random.usize(1..12) {
            let at = random.usize(..pattern.len());
            pattern[at] = b"RYKMSWBDHVNNNN"[random.usize(..14)];
        }
        let (most, both_strands) = (random.u32(..2), random.bool());
        let mut strands = vec![pattern.clone(), reverse_complement(&pattern)];
        strands.truncate(1 + usize::from(both_strands));
        strands.dedup();
        let differs = |(code, base): &(&u8, &u8)| {
            meanings.get(code).map_or(code != base, |own| !own.as_bytes().contains(base))
        };
        let mut expected = Vec::new();
        for (number, document) in (0..).zip(&documents) {
            for (offset, window) in (0..).zip(document.windows(pattern.len())) {
                let fitting = strands
                    .iter()
                    .filter(|own| own.iter().zip(window).filter(differs).count() <= most as usize);
                expected.extend(fitting.map(|_| (number, offset)));
            }
        }
        let answer = index
            .search_with(
                &pattern,
                Matching::new().iupac(true).mismatches(most).both_strands(both_strands),
            )
            .unwrap();
        assert_eq!(
            places(answer.matches()),
            expected,
            "{} {most} {both_strands}",
            pattern.escape_ascii()
        );
        assert_eq!(answer.count(), expected.len() as u64);
        total += expected.len();
    }
    assert!(total > 1000);
}

#[test]
fn codes_match_dna_and_rna_alike() {
    let sandbox = Sandbox::new();
    let documents = ["CCGGACTAAGAATTC", "GAAUUCGGACUAGUCC"].map(Vec::from).to_vec();
    let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
    let codes = Matching::new().iupac(true);
    let found = |pattern, matching| places(index.search_with(pattern, matching).unwrap().matches());
    assert_eq!(found("DRACH", codes), [(0, 2), (1, 6)]);
    assert_eq!(found("DRACH", codes.both_strands(true)), [(0, 2), (1, 6), (1, 11)]);
    for palindrome in ["GAATTC", "GAAUUC", "GAATUC"] {
        assert_eq!(found(palindrome, codes.both_strands(true)), [(0, 9), (1, 0)]);
    }
    assert_eq!(found("GAATTA", codes.mismatches(1)), [(0, 9), (1, 0)]);
    assert_eq!(found("GAAUUC", Matching::new()), [(1, 0)]);
    // Only its other strand has a T or U, and a batch must see that too.
    sandbox.write("rna.fa", ">r\nCCGUUCC\n");
    sandbox.ok("build rna.fa -o rna");
    assert_eq!(sandbox.run("count rna AAC --iupac --both-strands", b"").stdout, b"1\tAAC\n");
}

#[test]
fn codes_without_the_flag_get_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.write("g.fa", ">g\nGGACTACAAGGGTATCTAAT\n");
    sandbox.ok("build g.fa -o index");
    let run = |flags| sandbox.run(&format!("count index GGACTACNVGGGTWTCTAAT {flags}"), b"");
    let brief = |flags| {
        (run(flags).stdout[0], String::from_utf8(run(flags).stderr).unwrap().contains("--iupac"))
    };
    assert_eq!((brief(""), brief("--iupac")), ((b'0', true), (b'1', false)));
}

#[test]
fn a_peptide_is_not_taken_for_a_primer() {
    let sandbox = Sandbox::new();
    sandbox.write("p.fa", ">p\nMSEILVRGLSKSFGALSGGSGKSTLLRAI\n");
    sandbox.write("aligned.fa", ">g\nGG-------------------CGGCTA\n");
    let run = |flags| {
        let output = sandbox.run(&format!("count index GSGKST {flags}"), b"");
        (output.stdout[0], String::from_utf8(output.stderr).unwrap())
    };
    sandbox.ok("build p.fa -o index");
    assert_eq!(run(""), (b'1', String::new()));
    assert!(run("--iupac").1.contains("proteins"));
    sandbox.ok("add index aligned.fa");
    assert!(run("").1.contains("--iupac"));
    assert_eq!(run("--iupac").1, "");
}

/// The lengths of the maximal matches of two strings, by their offsets.
fn maximal_pairs(a: &[u8], b: &[u8], min_len: usize, only_bases: bool) -> Vec<[usize; 3]> {
    let same = |i: usize, j: usize| {
        a.get(i).is_some_and(|own| Some(own) == b.get(j) && !(only_bases && *own == b'N'))
    };
    let pairs = (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j)));
    let firsts = pairs.filter(|&(i, j)| i == 0 || j == 0 || !same(i - 1, j - 1));
    firsts
        .map(|(i, j)| [i, j, (0..).take_while(|k| same(i + k, j + k)).count()])
        .filter(|own| own[2] >= min_len)
        .collect()
}

#[test]
fn each_kind_of_maximal_match_equals_brute_force() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let uniqueness =
            [Uniqueness::Both, Uniqueness::Reference, Uniqueness::Neither][seed as usize % 3];
        let (only_bases, forward_positions, min_len) =
            (seed % 2 == 0, seed % 4 < 2, random.usize(4..12));
        let reference = text(random, WITH_GAPS, &[], 1200);
        let query = text(
            random,
            WITH_GAPS,
            &[reference.clone(), reverse_complement(&reference)].concat(),
            900,
        );
        let [references, queries] = [("r.fa", reference), ("q.fa", query)].map(|(name, text)| {
            let records: Corpus = text.chunks(500).map(Vec::from).collect();
            sandbox.write(
                name,
                Vec::from_iter(records.iter().flat_map(|own| [b">r\n", &own[..], b"\n"].concat())),
            );
            records
        });
        let mut expected = BTreeSet::new();
        let strands = queries.iter().flat_map(|own| [own.clone(), reverse_complement(own)]);
        for ((number, strand), (record, reference)) in strands
            .enumerate()
            .flat_map(|own| references.iter().enumerate().map(move |other| (own.clone(), other)))
        {
            for [start, offset, len] in maximal_pairs(reference, &strand, min_len, only_bases) {
                let is_unique_in =
                    |records: &[Vec<u8>]| scan(records, &reference[start..start + len]).len() == 1;
                if (uniqueness == Uniqueness::Neither || is_unique_in(&references))
                    && (uniqueness != Uniqueness::Both
                        || is_unique_in(std::slice::from_ref(&strand)))
                {
                    let offset = if forward_positions && number % 2 == 1 {
                        strand.len() - 1 - offset
                    } else {
                        offset
                    };
                    expected.insert([number, record, start, offset, len].map(|own| own as u64));
                }
            }
        }
        let finder = MumFinder::new(sandbox.path("r.fa"), sandbox.path("q.fa"))
            .min_len(min_len as u64)
            .both_strands(true);
        let finder = finder
            .uniqueness(uniqueness)
            .only_bases(only_bases)
            .forward_positions(forward_positions);
        let (begun, mut found) = (Cell::new(0), Vec::new());
        let begin = |_: &_, _: Strand| {
            begun.set(begun.get() + 1);
            Ok(())
        };
        finder
            .options(options(64 << 10, 512).tmp_dir(sandbox.path("")))
            .find()
            .unwrap()
            .for_each(begin, |mum| {
                found.push([
                    begun.get() - 1,
                    mum.reference.number(),
                    mum.reference_offset,
                    mum.query_offset,
                    mum.len,
                ]);
                Ok(())
            })
            .unwrap();
        found.sort();
        assert!(
            !found.is_empty() && found.iter().eq(&expected),
            "{seed}: {} of {}",
            found.len(),
            expected.len()
        );
    }
}

#[test]
fn repeats_of_bases_end_at_any_other_byte() {
    let sandbox = Sandbox::new();
    for seed in 0..4 {
        let documents = corpus(&mut Rng::with_seed(seed), WITH_GAPS, 1500);
        let index = index(&sandbox, &documents, Starts::Bytes, 1, options(64 << 10, 512));
        let mut expected = BTreeSet::new();
        for ((first, a), (second, b)) in documents
            .iter()
            .enumerate()
            .flat_map(|own| documents.iter().enumerate().map(move |other| (own, other)))
        {
            let pairs = maximal_pairs(a, b, 5, true)
                .into_iter()
                .filter(|own| (first, own[0]) != (second, own[1]));
            expected.extend(
                pairs.map(|[start, _, len]| (len as u64, scan(&documents, &a[start..start + len]))),
            );
        }
        let mut found = Vec::new();
        index
            .maximal_repeats_of_bases(5, |repeat| {
                found.push((repeat.len, places(repeat.occurrences.matches())));
                Ok(())
            })
            .unwrap();
        found.sort();
        assert!(found.iter().eq(&expected), "{seed}");
        assert_eq!(index.longest_repeat_of_bases().unwrap().len, found.last().unwrap().0);
    }
}
