//! Git's wildcards, matched with no memory and at most two points to go back to.
//!
//! `*`, `?` and a class never match a slash, and `**` between slashes stands for any folders. The `ignore`
//! crate compiles patterns to automata, which take hundreds of times their bytes.

/// Whether `pattern` matches all of `path`. One that is malformed matches nothing, as in Git.
pub fn matches(pattern: &[u8], path: &[u8]) -> bool {
    let (mut wanted, mut rest) = (pattern, path);
    // What follows the last `*` and the last `**/`, and where in the path that was last tried.
    let (mut after_star, mut after_folders) = (None, None);
    loop {
        let stars = wanted.iter().take_while(|&&byte| byte == b'*').count();
        if stars > 0 {
            let before = &pattern[..pattern.len() - wanted.len()];
            let is_deep = stars > 1 && before.last().is_none_or(|&byte| byte == b'/');
            wanted = &wanted[stars..];
            match wanted {
                [] if is_deep => return true,
                [b'/', below @ ..] if is_deep => {
                    wanted = below;
                    (after_star, after_folders) = (None, Some((below, rest)));
                }
                _ => after_star = Some((wanted, rest)),
            }
        } else if wanted.is_empty() && rest.is_empty() {
            return true;
        } else if let Some(next) = rest.first().and_then(|&byte| after_byte(wanted, byte)) {
            (wanted, rest) = (next, &rest[1..]);
        } else if let Some((next, [skipped, later @ ..])) = after_star
            && *skipped != b'/'
        {
            (wanted, rest) = (next, later);
            after_star = Some((wanted, rest));
        } else if let Some((next, tried)) = after_folders
            && let Some(slash) = memchr::memchr(b'/', tried)
        {
            (wanted, rest) = (next, &tried[slash + 1..]);
            (after_star, after_folders) = (None, Some((wanted, rest)));
        } else {
            return false;
        }
    }
}

/// What follows the first byte, escape or class of `pattern`. `None` if there is none, or it is malformed.
pub fn after_element(pattern: &[u8]) -> Option<&[u8]> {
    first_element(pattern, 0).map(|(_, rest)| rest)
}

/// The rest of `pattern`, if its first element matches `byte`.
fn after_byte(pattern: &[u8], byte: u8) -> Option<&[u8]> {
    let (is_match, rest) = first_element(pattern, byte)?;
    is_match.then_some(rest)
}

/// Whether it matches `byte`, and what follows it.
fn first_element(pattern: &[u8], byte: u8) -> Option<(bool, &[u8])> {
    let (is_match, rest) = match pattern {
        [b'?', rest @ ..] => (true, rest),
        [b'[', b'!' | b'^', class @ ..] => in_class(class, byte).map(|(is, rest)| (!is, rest))?,
        [b'[', class @ ..] => in_class(class, byte)?,
        _ => return literal(pattern).map(|(own, rest)| (own == byte, rest)),
    };
    Some((is_match && byte != b'/', rest))
}

fn literal(pattern: &[u8]) -> Option<(u8, &[u8])> {
    let (&first, rest) = pattern.strip_prefix(b"\\").unwrap_or(pattern).split_first()?;
    Some((first, rest))
}

/// Whether a class has `byte`, and what follows its `]`. Its first member may be a `]` too.
fn in_class(mut class: &[u8], byte: u8) -> Option<(bool, &[u8])> {
    let mut has_byte = false;
    loop {
        if let Some(named) = class.strip_prefix(b"[:")
            && let (name, rest) = named.split_at(memchr::memchr(b']', named)?)
            && let Some(name) = name.strip_suffix(b":")
        {
            has_byte |= in_named_class(name, byte)?;
            class = &rest[1..];
        } else {
            let (low, rest) = literal(class)?;
            let (high, rest) = match rest {
                [b'-', high, ..] if *high != b']' => literal(&rest[1..])?,
                _ => (low, rest),
            };
            has_byte |= byte == low || (low..=high).contains(&byte);
            class = rest;
        }
        if let Some(rest) = class.strip_prefix(b"]") {
            return Some((has_byte, rest));
        }
    }
}

fn in_named_class(name: &[u8], byte: u8) -> Option<bool> {
    Some(match name {
        b"alnum" => byte.is_ascii_alphanumeric(),
        b"alpha" => byte.is_ascii_alphabetic(),
        b"blank" => b" \t".contains(&byte),
        b"cntrl" => byte.is_ascii_control(),
        b"digit" => byte.is_ascii_digit(),
        b"graph" => byte.is_ascii_graphic(),
        b"lower" => byte.is_ascii_lowercase(),
        b"print" => byte.is_ascii_graphic() || byte == b' ',
        b"punct" => byte.is_ascii_punctuation(),
        b"space" => byte.is_ascii_whitespace(),
        b"upper" => byte.is_ascii_uppercase(),
        b"xdigit" => byte.is_ascii_hexdigit(),
        _ => return None,
    })
}
