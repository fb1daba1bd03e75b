//! From an expression to its tree, within a limit.
//!
//! Two bytes, `\w`, stand for 6 KiB of ranges, and a class keeps all the room that it took to fold its case. So the
//! `regex` crates' translator gets one class or character at a time, and each is trimmed and counted.

use regex_syntax::ast::{
    self, Ast, ClassSet, ClassSetBinaryOpKind, ClassSetItem, Flag, RepetitionKind, RepetitionRange,
};
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{Class, ClassUnicodeRange, Dot, Hir, HirKind, Repetition};
use regex_syntax::utf8::Utf8Sequences;

/// The most that a state takes while an automaton is compiled, with the edge that leads to it.
const STATE_BYTES: u64 = 40;
/// For the states that join a part to the others.
const JOINT_BYTES: u64 = 3 * STATE_BYTES;

pub struct Parsed {
    /// `None` if its classes take more than they may.
    pub hir: Option<Hir>,
    /// It compiles to no more than this.
    pub most_compiled_bytes: u64,
    /// Whether it is written to match a line feed, and not just to match white space or all but a few characters.
    pub asks_for_line_feed: bool,
}

/// The error says why the expression is not valid.
pub fn parse(expression: &str, ignores_case: bool, class_limit: usize) -> Result<Parsed, String> {
    let ast = ast::parse::Parser::new().parse(expression).map_err(|own| own.kind().to_string())?;
    let mut flags = Flags { translator: TranslatorBuilder::new(), swaps_greed: false };
    flags.translator.utf8(false).multi_line(true).case_insensitive(ignores_case);
    let mut tree = TreeBuilder { expression, room: Some(class_limit), asks_for_line_feed: false };
    let (hir, bytes) = tree.part(&ast, &mut flags)?;
    Ok(Parsed {
        hir: tree.room.map(|_| hir),
        most_compiled_bytes: bytes.saturating_add(4 * JOINT_BYTES),
        asks_for_line_feed: tree.asks_for_line_feed,
    })
}

/// Those in force. A change lasts to the end of its group.
#[derive(Clone)]
struct Flags {
    translator: TranslatorBuilder,
    swaps_greed: bool,
}

impl Flags {
    fn apply(&mut self, changes: &ast::Flags) {
        let state = |flag| changes.flag_state(flag);
        let translator = &mut self.translator;
        state(Flag::CaseInsensitive).map(|on| translator.case_insensitive(on));
        state(Flag::MultiLine).map(|on| translator.multi_line(on));
        state(Flag::DotMatchesNewLine).map(|on| translator.dot_matches_new_line(on));
        state(Flag::Unicode).map(|on| translator.unicode(on));
        state(Flag::CRLF).map(|on| translator.crlf(on));
        self.swaps_greed = state(Flag::SwapGreed).unwrap_or(self.swaps_greed);
    }
}

struct TreeBuilder<'e> {
    expression: &'e str,
    /// What further classes may take. Once it is spent, they are only measured.
    room: Option<usize>,
    asks_for_line_feed: bool,
}

impl TreeBuilder<'_> {
    /// A part's tree, and the most that it compiles to.
    fn part(&mut self, ast: &Ast, flags: &mut Flags) -> Result<(Hir, u64), String> {
        match ast {
            Ast::Flags(set) => {
                flags.apply(&set.flags);
                Ok((Hir::empty(), JOINT_BYTES))
            }
            Ast::Group(group) => {
                let mut inner = flags.clone();
                group.flags().inspect(|changes| inner.apply(changes));
                self.part(&group.ast, &mut inner)
            }
            Ast::Concat(all) => self.joined(&all.asts, flags, Hir::concat),
            Ast::Alternation(all) => self.joined(&all.asts, flags, Hir::alternation),
            Ast::Repetition(repetition) => {
                let (sub, bytes) = self.part(&repetition.ast, flags)?;
                let (min, max) = bounds(&repetition.op.kind);
                let greedy = repetition.greedy != flags.swaps_greed;
                let copies = max.unwrap_or(min).max(1);
                Ok((
                    Hir::repetition(Repetition { min, max, greedy, sub: sub.into() }),
                    bytes.saturating_add(JOINT_BYTES).saturating_mul(copies.into()),
                ))
            }
            _ => self.leaf(ast, flags),
        }
    }

    fn joined(
        &mut self,
        parts: &[Ast],
        flags: &mut Flags,
        join: fn(Vec<Hir>) -> Hir,
    ) -> Result<(Hir, u64), String> {
        let mut trees = Vec::with_capacity(parts.len());
        let mut total = JOINT_BYTES;
        for part in parts {
            let (tree, bytes) = self.part(part, flags)?;
            trees.push(tree);
            total = total.saturating_add(bytes);
        }
        Ok((join(trees), total))
    }

    fn leaf(&mut self, ast: &Ast, flags: &Flags) -> Result<(Hir, u64), String> {
        let translated = flags.translator.build().translate(self.expression, ast);
        let hir = translated.map_err(|error| error.kind().to_string())?;
        self.asks_for_line_feed |= match ast {
            Ast::Literal(literal) => literal.c == '\n',
            Ast::ClassBracketed(class) => {
                lists_line_feed(&class.kind, class.negated) || is_any_character(&hir)
            }
            Ast::Dot(_) => is_any_character(&hir),
            _ => false,
        };
        let (ranges, states) = match hir.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                let sequences =
                    class.iter().flat_map(|range| Utf8Sequences::new(range.start(), range.end()));
                (class.ranges().len(), sequences.map(|sequence| sequence.len()).sum())
            }
            HirKind::Class(Class::Bytes(class)) => (class.ranges().len(), class.ranges().len()),
            HirKind::Literal(literal) => (0, literal.0.len()),
            _ => (0, 1),
        };
        let held = ranges * size_of::<ClassUnicodeRange>();
        self.room = self.room.and_then(|room| room.checked_sub(held));
        // A copy has no spare room.
        let trimmed = if self.room.is_some() { hir.clone() } else { Hir::empty() };
        Ok((trimmed, JOINT_BYTES + states as u64 * STATE_BYTES))
    }
}

fn bounds(kind: &RepetitionKind) -> (u32, Option<u32>) {
    match *kind {
        RepetitionKind::ZeroOrOne => (0, Some(1)),
        RepetitionKind::ZeroOrMore => (0, None),
        RepetitionKind::OneOrMore => (1, None),
        RepetitionKind::Range(RepetitionRange::Exactly(count)) => (count, Some(count)),
        RepetitionKind::Range(RepetitionRange::AtLeast(min)) => (min, None),
        RepetitionKind::Range(RepetitionRange::Bounded(min, max)) => (min, Some(max)),
    }
}

/// `[\s\S]` and `(?s).` differ from `.` in the line feed alone.
fn is_any_character(hir: &Hir) -> bool {
    *hir == Hir::dot(Dot::AnyChar) || *hir == Hir::dot(Dot::AnyByte)
}

/// Whether a class spells out a line feed as a member: `[,\n]` does, and `[^,\n]` and `[,\s]` do not.
fn lists_line_feed(set: &ClassSet, is_negated: bool) -> bool {
    fn is_listed(item: &ClassSetItem, is_negated: bool) -> bool {
        match item {
            ClassSetItem::Literal(literal) => !is_negated && literal.c == '\n',
            ClassSetItem::Range(range) => {
                !is_negated && (range.start.c == '\n' || range.end.c == '\n')
            }
            ClassSetItem::Bracketed(inner) => {
                lists_line_feed(&inner.kind, is_negated != inner.negated)
            }
            ClassSetItem::Union(all) => all.items.iter().any(|own| is_listed(own, is_negated)),
            _ => false,
        }
    }
    match set {
        ClassSet::Item(item) => is_listed(item, is_negated),
        ClassSet::BinaryOp(operation) => {
            let subtracts = operation.kind == ClassSetBinaryOpKind::Difference;
            lists_line_feed(&operation.lhs, is_negated)
                || lists_line_feed(&operation.rhs, is_negated != subtracts)
        }
    }
}
