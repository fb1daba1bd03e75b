//! Files of ids, laid out as their writers do. Python's tests have NumPy's own.

use crate::common::*;
use crate::oracle::Corpus;
use sbtree::Index;

fn little_endian(numbers: &[u64], width: usize) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()[..width].to_vec()).collect()
}

#[track_caller]
fn built(sandbox: &Sandbox, arguments: &str) -> (Vec<String>, Corpus) {
    sandbox.ok(&format!("build {arguments} -o index --force"));
    let index = Index::open(sandbox.path("index")).unwrap();
    let read = |own: sbtree::Document| {
        (String::from_utf8_lossy(own.name()).into_owned(), index.extract_ids(&own, ..).unwrap())
    };
    index.documents().map(|own| read(own.unwrap())).unzip()
}

#[test]
fn flat_files_are_cut_at_their_ends() {
    let sandbox = Sandbox::new();
    // These first ids spell gzip's magic number.
    let ids = [0x8b1f, 8, 9, 255, 256, 9, 9, 65_535, 0];
    let expected = vec![vec![0x8b1f, 8], vec![255, 256], vec![65_535, 0]];
    sandbox.write("a.bin", little_endian(&ids, 2));
    assert_eq!(
        built(&sandbox, "a.bin --format u16 --eos 9"),
        (["a.bin:1", "a.bin:2", "a.bin:4"].map(String::from).into(), expected.clone())
    );
    assert_eq!(built(&sandbox, "a.bin --format u16").1, [ids.map(|id| id as u32)]);
    assert!(sandbox.shell("gzip a.bin").status.success());
    assert_eq!(built(&sandbox, "a.bin.gz --format u16 --eos 9").1, expected);

    sandbox.write("dolma/part-0.npy", little_endian(&ids, 4));
    for beside in ["part-0.csv.gz", "x.ds.index", "README.md"] {
        sandbox.write(&format!("dolma/{beside}"), "abcd");
    }
    assert_eq!(built(&sandbox, "dolma --format u32 --eos 9").1, expected);
    sandbox.fails(
        "build dolma/x.ds.index -o other --format u16",
        1,
        &["x.ds.index", "accompanies"],
    );

    let mut header = little_endian(&[20240520, 1, ids.len() as u64], 4);
    header.resize(1024, 0);
    sandbox.write("llm.bin", [header.clone(), little_endian(&ids, 2)].concat());
    assert_eq!(built(&sandbox, "llm.bin --format u16 --eos 9").1, expected);
    sandbox.write("llm.bin", [header, little_endian(&ids[1..], 2)].concat());
    sandbox.fails("build llm.bin -o other --format u16", 1, &["llm.bin", "promises 9"]);
    sandbox.write("odd.bin", [1, 0, 2]);
    sandbox.fails("build odd.bin -o other --format u16", 1, &["odd.bin", "within an id"]);
    sandbox.fails("build odd.bin -o other --eos 1", 2, &["--format u16"]);
}

#[test]
fn the_wrong_width_gets_a_notice() {
    let sandbox = Sandbox::new();
    let ids = Vec::from_iter(1000..2000);
    for (width, format, advice) in [(4, "u16", "--format u32"), (2, "u32", "--format u16")] {
        sandbox.write("a.bin", little_endian(&ids, width));
        let said =
            sandbox.run(&format!("build a.bin -o index --force --format {format}"), b"").stderr;
        assert!(String::from_utf8_lossy(&said).contains(advice));
    }
}

#[test]
fn megatron_documents_are_those_of_the_idx() {
    let sandbox = Sandbox::new();
    for (code, width, last) in [(8, 2, 65_535), (4, 4, 70_000)] {
        let ids = little_endian(&[1, 2, 3, 0, 4, last, 0], width);
        let offsets = [0, 2, 4].map(|start| start * width as u64);
        let header =
            [&b"MMIDIDX\0\0"[..], &1u64.to_le_bytes(), &[code], &little_endian(&[3, 3], 8)]
                .concat();
        let table = [
            header,
            little_endian(&[2, 2, 3], 4),
            little_endian(&offsets, 8),
            little_endian(&[0, 2, 3], 8),
        ]
        .concat();
        sandbox.write("m/a.bin", &ids);
        sandbox.write("m/a.idx", &table);
        assert_eq!(
            built(&sandbox, "m --format megatron").1,
            [vec![1, 2, 3, 0], vec![4, last as u32, 0]]
        );
        let (names, documents) = built(&sandbox, "m/a.bin --format megatron --eos 0");
        assert_eq!(
            (&names[1][..], documents),
            ("m/a.bin:2", vec![vec![1, 2, 3], vec![4, last as u32]])
        );
        assert_eq!(sandbox.rows("info index --json")[0]["token_bits"], 8 * width);

        let fails = |word| {
            sandbox.fails("build m -o other --format megatron", 1, &["a.bin", "a.idx", word])
        };
        sandbox.write("m/a.idx", [&table[..table.len() - 8], &9u64.to_le_bytes()].concat());
        fails("outside the sequences");
        sandbox.write("m/a.idx", &table);
        sandbox.write("m/a.bin", &ids[width..]);
        fails("cut short");
        sandbox.write("m/a.bin", ids.repeat(2));
        fails("more ids");
        sandbox.write("m/a.idx", &table[..50]);
        fails("cut short");
        std::fs::remove_file(sandbox.path("m/a.idx")).unwrap();
        fails("missing");
    }
}

#[test]
fn empty_megatron_documents_keep_their_numbers() {
    let sandbox = Sandbox::new();
    // The first and fourth document have no sequence, the third an empty one, and the fifth only the end.
    let table = [
        [&b"MMIDIDX\0\0"[..], &1u64.to_le_bytes(), &[8], &little_endian(&[4, 7], 8)].concat(),
        little_endian(&[2, 0, 1, 2], 4),
        little_endian(&[0, 4, 4, 6], 8),
        little_endian(&[0, 0, 1, 2, 2, 3, 4], 8),
    ];
    sandbox.write("a.idx", table.concat());
    sandbox.write("a.bin", little_endian(&[1, 0, 0, 2, 0], 2));
    assert_eq!(built(&sandbox, "a.bin --format megatron").0, ["a.bin:2", "a.bin:5", "a.bin:6"]);
    assert_eq!(built(&sandbox, "a.bin --format megatron --eos 0").0, ["a.bin:2", "a.bin:6"]);
}

#[test]
fn a_folder_of_which_nothing_is_read_is_no_quiet_success() {
    let sandbox = Sandbox::new();
    sandbox.write("ids.bin", [1, 0, 2, 0]);
    sandbox.write("folder/no-extension", [1, 0, 2, 0]);
    sandbox.ok("build ids.bin -o index --format u16");
    let output = sandbox.command("overlap index folder -l 1 --format u16 -q").output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("all were skipped"));
}
