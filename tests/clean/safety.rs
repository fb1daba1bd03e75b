//! That the input is never touched, and that a job survives being stopped anywhere.

use crate::common::*;
use crate::oracle::*;
use fastrand::Rng;
use sbtree::{Cleaner, ErrorKind, Event};
use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, symlink};
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

fn corpus() -> Sandbox {
    let sandbox = Sandbox::new();
    write_files(&sandbox, &documents(&mut Rng::with_seed(3), 60, 1500), 6);
    sandbox
}

fn cleaner(sandbox: &Sandbox, output: &str) -> Cleaner {
    Cleaner::new(sandbox.path(output), 40).path(sandbox.path("in")).options(options(64 << 10, 512))
}

#[test]
fn no_output_goes_into_an_input_or_over_other_files() {
    let sandbox = corpus();
    let before = joined(&sandbox, "in");
    symlink("in", sandbox.path("link")).unwrap();
    for paths in [
        "in -o in",
        "in -o in/new/out",
        "in -o link",
        "in/000.jsonl -o in",
        "in -o .",
        "link -o in/out",
    ] {
        sandbox.fails(&format!("clean {paths} -l 9 --force"), 2, &["inside"]);
    }
    sandbox.write("other/000.jsonl", "");
    sandbox.fails("clean in other -o out -l 9", 2, &["in/000.jsonl and other/000.jsonl"]);
    sandbox.fails("clean - -o out -l 9", 2, &["standard input"]);
    sandbox.fails("clean in -o out -l 0", 2, &["at least 1"]);
    sandbox.fails("clean in -o out -l 1000000 -M 1M", 2, &["--memory 42MiB is enough"]);
    sandbox.ok("clean in -o long -l 1000000 -M 42M");

    sandbox.write("out/mine", "mine");
    sandbox.fails("clean in -o out -l 9", 1, &["out already exists", "--force"]);
    sandbox.ok("clean in -o out -l 9 --force");
    assert_eq!((sandbox.files("out").len(), sandbox.read("out/mine")), (7, b"mine".to_vec()));

    sandbox.write("nested/sub/000.jsonl", "{\"text\":\"other\"}");
    symlink("../in", sandbox.path("out/sub")).unwrap();
    sandbox.fails("clean nested -o out -l 9 --force", 2, &["out/sub", "leads out"]);
    assert!(joined(&sandbox, "in") == before);
}

#[test]
fn a_job_that_is_stopped_anywhere_resumes_and_keeps_its_files() {
    let sandbox = corpus();
    let whole = cleaner(&sandbox, "whole").run().unwrap();
    let published = || {
        let names =
            sandbox.files("in").into_iter().filter(|name| sandbox.path("out").join(name).exists());
        Vec::from_iter(
            names.map(|name| (sandbox.path("out").join(&name).metadata().unwrap().ino(), name)),
        )
    };
    let mut cheapest = u64::MAX;
    for allowed in (1..).map(|step| step * 23) {
        let _ = fs::remove_dir_all(sandbox.path("out"));
        let count = AtomicU64::new(0);
        let stopping =
            options(64 << 10, 512).stop_when(move || count.fetch_add(1, Relaxed) > allowed);
        let Err(error) = cleaner(&sandbox, "out").options(stopping).run() else { break };
        assert!(matches!(error.kind(), ErrorKind::Interrupted), "{error}");
        let kept = published();
        for (_, name) in &kept {
            assert!(sandbox.read(&format!("out/{name}")) == sandbox.read(&format!("whole/{name}")));
        }
        let resumed = cleaner(&sandbox, "out").run().unwrap();
        assert!(
            joined(&sandbox, "out") == joined(&sandbox, "whole") && resumed.tally == whole.tally
        );
        assert!(kept.iter().all(|file| published().contains(file)));
        cheapest = cheapest.min(resumed.transfers.writes);
    }
    assert!(cheapest < whole.transfers.writes / 10);
}

#[test]
fn a_change_between_the_passes_is_an_error_and_the_next_run_starts_afresh() {
    let changes: [fn(&Sandbox); 4] = [
        |sandbox| drop(sandbox.write("in/003.jsonl", "{\"text\":\"new\"}\n")),
        |sandbox| drop(sandbox.write("in/009.jsonl", "{\"text\":\"new\"}\n")),
        |sandbox| fs::remove_file(sandbox.path("in/005.jsonl")).unwrap(),
        // Neither its length nor its time gives this one away.
        |sandbox| {
            let time = sandbox.path("in/003.jsonl").metadata().unwrap().modified().unwrap();
            let text = String::from_utf8(sandbox.read("in/003.jsonl")).unwrap();
            let path = sandbox.write("in/003.jsonl", text.replacen("ab", "ba", 1));
            File::options().write(true).open(path).unwrap().set_modified(time).unwrap();
        },
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let sandbox = std::sync::Arc::new(corpus());
        let (shared, once) = (sandbox.clone(), Once::new());
        let changing = options(64 << 10, 512).on_event(move |event| {
            if let Event::Progress { phase: "sort windows", .. } = event {
                once.call_once(|| change(&shared));
            }
        });
        let error = cleaner(&sandbox, "out").options(changing).run().unwrap_err();
        assert!(error.to_string().contains("has changed"), "{number}: {error}");
        // Other names make it another job, to which the files so far are foreign.
        cleaner(&sandbox, "out").force([1, 2].contains(&number)).run().unwrap();
        cleaner(&sandbox, "whole").run().unwrap();
        assert!(joined(&sandbox, "out") == joined(&sandbox, "whole"));
    }
}

#[test]
fn a_damaged_stage_is_an_error_once() {
    let sandbox = corpus();
    let own = cleaner(&sandbox, "out");
    let job = own.begin(2).unwrap();
    assert!(matches!(own.run().unwrap_err().kind(), ErrorKind::Locked { .. }));
    own.run_step(0, 0).unwrap();
    let mut bytes = sandbox.read("out/.sbtree-clean/0-excerpts");
    bytes[700] ^= 1;
    sandbox.write("out/.sbtree-clean/0-excerpts", bytes);
    assert!(own.run_step(1, 0).unwrap_err().to_string().contains("0-excerpts is damaged"));
    assert!(job.finish(|_| Ok(())).is_err());
    run_in_shards(&own, 2);
    cleaner(&sandbox, "whole").run().unwrap();
    assert!(joined(&sandbox, "out") == joined(&sandbox, "whole"));
}

#[test]
fn a_limit_on_the_disk_is_an_error_that_publishes_nothing_cut() {
    let sandbox = corpus();
    sandbox.fails("clean in -o out -l 40 --max-disk 10K", 1, &["--max-disk"]);
    assert!(sandbox.files("out").iter().all(|name| name.starts_with(".sbtree-clean/")));
}

#[test]
fn only_the_jobs_own_files_are_deleted() {
    let sandbox = corpus();
    let users = ["0-cuts.bak", "locked", "notes", "notes.txt", "sub/0-cuts"];
    users.iter().for_each(|name| _ = sandbox.write(&format!("out/.sbtree-clean/{name}"), "mine"));
    for left in ["7-round-1", "0-cuts.0123456789abcdef", "output.0123456789abcdef", "job.new"] {
        sandbox.write(&format!("out/.sbtree-clean/{left}"), "");
    }
    assert!(said(&sandbox, "clean in -o out -l 40").contains("out/.sbtree-clean stays"));
    assert_eq!(sandbox.files("out/.sbtree-clean"), users);

    let before = joined(&sandbox, "in");
    fs::create_dir(sandbox.path("linked")).unwrap();
    symlink("../in", sandbox.path("linked/.sbtree-clean")).unwrap();
    sandbox.fails("clean in -o linked -l 40 --force", 1, &["linked/.sbtree-clean"]);
    symlink("../in/000.jsonl", sandbox.path("out/link.jsonl")).unwrap();
    sandbox.fails("clean out/link.jsonl -o out -l 40 --force", 2, &["would replace it"]);
    assert!(joined(&sandbox, "in") == before && sandbox.path("out/link.jsonl").is_symlink());
}

#[test]
fn an_unfinished_output_is_deleted_only_if_it_is_known_to_be_one_and_is_no_input() {
    let sandbox = Sandbox::new();
    let content = "sa.sbtree-partial/sbtree-partial";
    sandbox.write(&format!("{content}/text"), "banana");
    let line = format!("suffix-array {content}/text -o sa");
    sandbox.ok(&line);
    sandbox.write(&format!("{content}.lock"), "");
    sandbox.fails(&line, 2, &["move it first"]);
    assert_eq!(sandbox.read(&format!("{content}/text")), b"banana");
}
