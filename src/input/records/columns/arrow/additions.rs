//! The fields that a copy has after the file's own: pandas's index, and then the marks.

use crate::input::records::columns::pandas::{NOTE_KEY, RangeIndex};
use crate::input::records::held::MARK_FIELD;
use polars_arrow_format::ipc;

pub fn add_to_schema(schema: &mut ipc::Schema, index: Option<&RangeIndex>, marks: bool) {
    let field = |name: &str, kind, children| ipc::Field {
        name: Some(name.to_owned()),
        nullable: true,
        type_: Some(kind),
        dictionary: None,
        children: Some(children),
        custom_metadata: None,
    };
    let list = |name, element| field(name, ipc::Type::List(ipc::List {}.into()), vec![element]);
    let number = |name| {
        field(name, ipc::Type::Int(ipc::Int { bit_width: 64, is_signed: true }.into()), Vec::new())
    };
    let fields = schema.fields.get_or_insert_default();
    if let Some(index) = index {
        fields.push(number(&index.column));
        let notes = schema.custom_metadata.iter_mut().flatten();
        for note in notes.filter(|note| note.key.as_deref() == Some(NOTE_KEY)) {
            note.value = Some(index.note.clone());
        }
    }
    fields.extend(marks.then(|| list(MARK_FIELD, list("item", number("item")))));
}
