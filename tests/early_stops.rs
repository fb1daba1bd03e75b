//! The analyses that stop early give a prefix of the results, and leave the index as it was.

mod common;

use common::{Sandbox, options, random_text};
use sbtree::{ErrorKind, InputOptions, MumFinder, Result};
use std::ops::ControlFlow::{self, Break, Continue};

type Visit<'v> = &'v mut dyn FnMut(u64) -> Result<ControlFlow<usize>>;

fn check(analysis: impl Fn(Visit) -> Result<ControlFlow<usize>>) {
    let first = |limit| {
        let mut seen = Vec::new();
        let flow = analysis(&mut |result| {
            seen.push(result);
            Ok(if seen.len() == limit { Break(limit) } else { Continue(()) })
        });
        (flow.unwrap(), seen)
    };
    let (flow, all) = first(usize::MAX);
    assert!(flow.is_continue() && all.len() > 2);
    for limit in [1, 2, all.len()] {
        assert_eq!(first(limit), (Break(limit), all[..limit].to_vec()));
    }
    let failure = analysis(&mut |_| Err(ErrorKind::Interrupted.into())).unwrap_err();
    assert!(matches!(failure.kind(), ErrorKind::Interrupted), "an error is not a break");
    assert_eq!(first(usize::MAX).1, all);
}

#[test]
fn a_break_ends_each_analysis() {
    let sandbox = Sandbox::new();
    let small = || options(64 << 10, 512);
    let text = random_text(1, 5000, b"ACGT");
    let index = sandbox.index(std::slice::from_ref(&text), small());
    let record = |bases: &[u8]| [b">record\n", bases, b"\n"].concat();
    let reference = sandbox.write("reference.fa", record(&text));
    let query = sandbox.write("query.fa", text.chunks(1000).flat_map(record).collect::<Vec<_>>());
    let input = InputOptions::new();

    check(|visit| index.walk_until(|node| visit(node.depth)));
    check(|visit| index.maximal_repeats_until(8, |repeat| visit(repeat.len)));
    check(|visit| index.duplicates_until(8, |passage| visit(passage.range.start)));
    check(|visit| index.overlap_until(&query, &input, 8, |overlap| visit(overlap.covered)));

    let mums = || MumFinder::new(&reference, &query).options(small()).find();
    check(|visit| {
        let flow = mums()?.for_each_until(|_, _| Ok(Continue(())), |mum| visit(mum.len))?;
        Ok(flow.map_continue(drop))
    });
    check(|visit| {
        let flow =
            mums()?.for_each_until(|record, _| visit(record.number()), |_| Ok(Continue(())))?;
        Ok(flow.map_continue(drop))
    });
}
