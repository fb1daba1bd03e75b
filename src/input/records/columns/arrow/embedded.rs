//! The Arrow schema that a Parquet file has among its notes, as one message.

use super::additions::add_to_schema;
use super::messages::framed;
use super::schema::Schema;
use crate::input::records::columns::pandas::RangeIndex;
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self, MessageHeader, MessageHeaderRef, MessageRef};

fn parse(message: &[u8]) -> Option<(MessageRef<'_>, Schema)> {
    let unframed = message.strip_prefix(&[0xff; 4]).unwrap_or(message).get(4..)?;
    let message = MessageRef::read_as_root(unframed).ok()?;
    let Some(MessageHeaderRef::Schema(schema)) = message.header().ok()? else { return None };
    // This bounds what the schema unfolds to.
    Some((message, Schema::parse(schema, unframed.len() as u64).ok()?))
}

/// The message, with the fields that a copy has after the file's own.
pub fn extended_schema(message: &[u8], index: Option<&RangeIndex>, marks: bool) -> Option<Vec<u8>> {
    let mut message = ipc::Message::try_from(parse(message)?.0).ok()?;
    if let Some(MessageHeader::Schema(schema)) = &mut message.header {
        add_to_schema(schema, index, marks);
    }
    Some(framed(Builder::new().finish(message, None)))
}

/// The paths of the leaves whose values lie in a dictionary.
pub fn coded_paths(message: &[u8]) -> Option<Vec<String>> {
    let (_, schema) = parse(message)?;
    let coded = (0..schema.leaves.len()).filter(|&leaf| schema.has_dictionary_for(leaf));
    Some(coded.map(|leaf| schema.leaves[leaf].path.clone()).collect())
}
