//! The manifest's body in format version 3. `docs/format.md` has a table of the sections.

use super::model::{Manifest, SegmentEntry, Tokens};
use super::sections::{SectionWriter, Sections, Tag};
use crate::input::StoredSettings;
use crate::text::{Alphabet, Contents, StoredTokenizer, TextLayout, Vocabulary};
use crate::tree::{BranchSize, Dimensions};

const HEAD: Tag = b"head";
const STARTS: Tag = b"keys";
const IGNORE_CASE: Tag = b"case";
const NORMALIZATION: Tag = b"norm";
const VOCABULARY: Tag = b"vocb";
const TOKENIZER: Tag = b"tokn";
const INPUT: Tag = b"inpt";
const DICTIONARY: Tag = b"dict";
const SEGMENT: Tag = b"segm";

// Within a segment, which has a head too.
const LAYOUT: Tag = b"layo";
const DOCUMENTS: Tag = b"docs";
const TEXT: Tag = b"text";
const TREE: Tag = b"tree";
const BRANCHES: Tag = b"next";

/// The layout of format version 1, and the one since.
const PLAIN: &str = "plain";
const FAST: &str = "fast";

pub fn encode(manifest: &Manifest) -> Vec<u8> {
    let mut out = SectionWriter::default();
    out.numbers(HEAD, &[manifest.block_size, manifest.last_id]);
    out.name(STARTS, manifest.starts);
    if manifest.ignore_case {
        out.section(IGNORE_CASE, &[]);
    }
    if let Some(form) = manifest.normalization {
        out.name(NORMALIZATION, form);
    }
    if let Some(tokens) = manifest.tokens {
        out.numbers(VOCABULARY, &[tokens.vocabulary.size]);
    }
    if let Some(StoredTokenizer { id, packed_bytes, table_bytes, hash }) = manifest.tokenizer() {
        out.numbers(TOKENIZER, &[id, packed_bytes, table_bytes, hash]);
    }
    if let Some(settings) = &manifest.input {
        out.strings(INPUT, settings.pairs().flat_map(|(name, value)| [name, value]));
    }
    if let Some(state) = &manifest.dictionary {
        out.numbers(DICTIONARY, state);
    }
    manifest.segments.iter().for_each(|entry| out.section(SEGMENT, &encode_segment(entry)));
    out.0
}

pub fn decode(body: &[u8]) -> Option<Manifest> {
    let sections = Sections::parse(body)?;
    let [block_size, last_id] = sections.numbers(HEAD)?;
    let tokenizer = sections.numbers(TOKENIZER).map(|[id, packed_bytes, table_bytes, hash]| {
        StoredTokenizer { id, packed_bytes, table_bytes, hash }
    });
    let tokens = |[size]: [u64; 1]| Tokens { vocabulary: Vocabulary::of_size(size), tokenizer };
    let settings = |strings: Vec<&str>| {
        StoredSettings::from_iter(strings.as_chunks().0.iter().map(|&[name, value]| (name, value)))
    };
    let mut manifest = Manifest {
        block_size,
        last_id,
        starts: sections.name(STARTS)?,
        ignore_case: sections.body(IGNORE_CASE).is_some(),
        normalization: sections.name(NORMALIZATION),
        tokens: sections.numbers(VOCABULARY).map(tokens),
        input: sections.strings(INPUT).map(settings),
        dictionary: sections.list(DICTIONARY),
        ..Manifest::default()
    };
    let segments = sections.bodies(SEGMENT).map(|body| decode_segment(body, manifest.alphabet()));
    manifest.segments = segments.collect::<Option<_>>()?;
    // Encoding it again finds any section that is unknown, malformed or there twice.
    (encode(&manifest) == body).then_some(manifest)
}

fn encode_segment(&SegmentEntry { id, contents, tree, text, branches }: &SegmentEntry) -> Vec<u8> {
    let (layout, text_blocks) = match text {
        TextLayout::Plain => (PLAIN, 0),
        TextLayout::Packed { blocks } => (FAST, blocks),
    };
    let Contents { documents, name_bytes, field_bytes, is_sequences, .. } = contents;
    let mut out = SectionWriter::default();
    out.numbers(HEAD, &[id]);
    out.name(LAYOUT, layout);
    out.numbers(DOCUMENTS, &[documents, name_bytes, field_bytes, is_sequences.into()]);
    out.numbers(TEXT, &[contents.text_bytes, contents.fingerprint, text_blocks]);
    out.numbers(TREE, &[tree.keys, tree.blocks, tree.leaves, tree.height.into()]);
    if branches != BranchSize::default() {
        out.numbers(BRANCHES, &[branches.nodes, branches.list_bytes]);
    }
    out.0
}

fn decode_segment(body: &[u8], alphabet: Alphabet) -> Option<SegmentEntry> {
    let sections = Sections::parse(body)?;
    let [id] = sections.numbers(HEAD)?;
    let [documents, name_bytes, field_bytes, sequences] = sections.numbers(DOCUMENTS)?;
    let [text_bytes, fingerprint, text_blocks] = sections.numbers(TEXT)?;
    let [keys, blocks, leaves, height] = sections.numbers(TREE)?;
    let [nodes, list_bytes] = sections.numbers(BRANCHES).unwrap_or_default();
    let text = match sections.name::<String>(LAYOUT)?.as_str() {
        PLAIN => TextLayout::Plain,
        FAST => TextLayout::Packed { blocks: text_blocks },
        _ => return None,
    };
    Some(SegmentEntry {
        id,
        contents: Contents {
            alphabet,
            documents,
            text_bytes,
            name_bytes,
            field_bytes,
            fingerprint,
            is_sequences: sequences == 1,
        },
        tree: Dimensions { keys, blocks, leaves, height: height.try_into().ok()? },
        text,
        branches: BranchSize { nodes, list_bytes },
    })
}
