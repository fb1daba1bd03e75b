//! Oniguruma's patterns, in the syntax of `fancy-regex`.
//!
//! Python's `tokenizers` runs Oniguruma up to release 0.23, and imitates it from 1.0 on. What both read alike is
//! translated, or copied if it needs no change. What they read in two ways, or is not known here, is refused.
//! Only `(?i)` is accepted although they differ, since many files have it: it folds case as in 1.0.

/// Oniguruma's word characters have no joiners and, outside a class, six more signs of Latin-1.
const WORD: &str = r"\w²³¹¼½¾&&[^\x{200C}\x{200D}]";
const WORD_IN_CLASS: &str = r"\w&&[^\x{200C}\x{200D}]";
/// No line starts after a last line end.
const LINE_START: &str = r"(?:(?m:^)(?!\z))";
const LINE_END: &str = "(?m:$)";
const LINE_BREAK: &str = r"(?>\r\n|[\n-\r\x{85}\x{2028}\x{2029}])";
/// Properties that have other characters in each release.
const DOUBTFUL_PROPERTIES: [&str; 3] = ["graph", "print", "word"];

pub fn translate(pattern: &str) -> Result<String, String> {
    let mut translator =
        Translator { rest: pattern, out: String::new(), groups: Vec::new(), operand: None };
    while !translator.rest.is_empty() {
        let rest = translator.rest;
        translator.step().ok_or_else(|| {
            let shown = String::from_iter(rest.chars().take(16));
            format!(
                "sbtree cannot be sure to match the pattern '{pattern}' as Python does: write what starts at \
                 '{shown}' in another way"
            )
        })?;
    }
    Ok(translator.out)
}

/// Its methods return `None` to refuse.
struct Translator<'p> {
    rest: &'p str,
    out: String,
    /// Where each open group starts in `out`.
    groups: Vec<usize>,
    /// Where that starts which a quantifier would repeat.
    operand: Option<usize>,
}

impl<'p> Translator<'p> {
    fn step(&mut self) -> Option<()> {
        if self.quantifier_len().is_some() {
            return self.quantifiers();
        }
        if self.rest.starts_with("(?#") {
            let comment = self.copy(self.rest.find(')')? + 1);
            return (!comment.contains('\\')).then_some(());
        }
        let mut operand = Some(self.out.len());
        match self.next()? {
            '\\' => self.escape(false)?,
            '[' => self.class()?,
            '^' => self.out += LINE_START,
            '$' => self.out += LINE_END,
            '(' => {
                self.open_group()?;
                operand = None;
            }
            ')' => {
                self.out.push(')');
                operand = Some(self.groups.pop()?);
            }
            '|' => {
                self.out.push('|');
                operand = None;
            }
            other => self.out.push(other),
        }
        self.operand = operand;
        Some(())
    }

    fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn copy(&mut self, len: usize) -> &'p str {
        let copied;
        (copied, self.rest) = self.rest.split_at(len);
        self.out += copied;
        copied
    }

    fn copy_if(&mut self, start: &str) -> bool {
        self.rest.starts_with(start) && !self.copy(start.len()).is_empty()
    }

    fn quantifier_len(&self) -> Option<usize> {
        if self.rest.starts_with(['?', '*', '+']) {
            return Some(1);
        }
        let (bounds, _) = self.rest.strip_prefix('{')?.split_once('}')?;
        let is_number = |bound: &str| bound.bytes().all(|byte| byte.is_ascii_digit());
        (!bounds.is_empty() && bounds.splitn(2, ',').all(is_number)).then_some(bounds.len() + 2)
    }

    /// Each repeats all before it. So does the `+` of `{1,3}+`, which is not possessive.
    fn quantifiers(&mut self) -> Option<()> {
        let operand = self.operand?;
        while let Some(len) = self.quantifier_len() {
            let quantifier = self.copy(len);
            let is_lazy = self.copy_if("?");
            let is_doubtful = match quantifier.trim_matches(['{', '}']).split_once(',') {
                Some(("", "")) => true,
                Some((least, most)) => {
                    matches!((least.parse::<u32>(), most.parse()), (Ok(least), Ok(most)) if least > most)
                }
                None if len > 1 => is_lazy,
                None => self.copy_if("+") && is_lazy,
            };
            if is_doubtful {
                return None;
            }
            if self.quantifier_len().is_some() {
                self.out.insert_str(operand, "(?:");
                self.out.push(')');
            }
        }
        Some(())
    }

    fn open_group(&mut self) -> Option<()> {
        let starts_branch = self.groups.is_empty() && self.operand.is_none();
        self.groups.push(self.out.len());
        self.out.push('(');
        if !self.copy_if("?") || ["=", "!", ">", "<"].iter().any(|kind| self.copy_if(kind)) {
            return Some(());
        }
        // The flag `m` has two meanings, and `x` changes the syntax.
        self.copy(self.rest.find(|flag| !"is-".contains(flag))?);
        if starts_branch && self.copy_if(")") {
            return self.groups.pop().map(drop);
        }
        self.copy_if(":").then_some(())
    }

    fn class(&mut self) -> Option<()> {
        self.out.push('[');
        self.copy_if("^");
        self.copy_if("]");
        let mut depth = 1;
        while depth > 0 {
            // Operators on sets, and classes such as `[:alpha:]`, which are of ASCII or of Unicode.
            let name = self.rest.strip_prefix("[:").and_then(|rest| rest.split_once(":]"));
            if name.is_some_and(|(name, _)| !name.contains(']'))
                || ["--", "~~", "[]", "[^]"].iter().any(|start| self.rest.starts_with(start))
            {
                return None;
            }
            match self.next()? {
                '\\' => self.escape(true)?,
                other => {
                    depth += i32::from(other == '[') - i32::from(other == ']');
                    self.out.push(other);
                }
            }
        }
        Some(())
    }

    fn escape(&mut self, in_class: bool) -> Option<()> {
        let word = if in_class { WORD_IN_CLASS } else { WORD };
        let letter = self.next()?;
        let translated = match letter {
            'w' => format!("[{word}]"),
            'W' => format!("[^{word}]"),
            'b' if !in_class => format!("(?:(?<=[{word}])(?![{word}])|(?<![{word}])(?=[{word}]))"),
            'B' if !in_class => format!("(?:(?<=[{word}])(?=[{word}])|(?<![{word}])(?![{word}]))"),
            'R' if !in_class => LINE_BREAK.into(),
            'N' if !in_class => r"[^\n]".into(),
            '<' | '>' if !in_class => letter.into(),
            'p' | 'P' | 'x' if self.rest.starts_with('{') => {
                let name;
                (name, self.rest) = self.rest[1..].split_once('}')?;
                let plain = name.replace(['^', ' ', '_', '-'], "").to_lowercase();
                match (letter, name.strip_prefix('^')) {
                    _ if DOUBTFUL_PROPERTIES.contains(&&plain[..]) => return None,
                    ('p', Some(name)) => format!(r"\P{{{name}}}"),
                    ('P', Some(name)) => format!(r"\p{{{name}}}"),
                    _ => format!(r"\{letter}{{{name}}}"),
                }
            }
            'x' | 'u' => {
                let digits;
                (digits, self.rest) =
                    self.rest.split_at_checked(if letter == 'x' { 2 } else { 4 })?;
                // From `\x80` on, it is a byte of a character or a whole one.
                u32::from_str_radix(digits, 16)
                    .ok()
                    .filter(|&code| letter == 'u' || code < 0x80)?;
                format!(r"\{letter}{digits}")
            }
            'A' | 'z' | 'G' | 'K' | 'O' | 'k' | '1'..='9' if !in_class => format!(r"\{letter}"),
            _ if !letter.is_ascii_alphanumeric() || "dDsShHabefnrtv".contains(letter) => {
                format!(r"\{letter}")
            }
            _ => return None,
        };
        self.out += &translated;
        Some(())
    }
}
