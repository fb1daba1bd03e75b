//! What a line of a `.gitignore` file, or a glob, says beside its wildcards.

pub struct Rule<'r> {
    pub pattern: &'r [u8],
    takes_back: bool,
    is_for_folders: bool,
    /// Whether it sees a whole path, and not only the last name.
    is_anchored: bool,
}

impl<'r> Rule<'r> {
    pub fn of(line: &'r [u8]) -> Rule<'r> {
        let taken_back = line.strip_prefix(b"!");
        let pattern = taken_back.unwrap_or(line);
        let of_folders = pattern.strip_suffix(b"/");
        let pattern = of_folders.unwrap_or(pattern);
        Rule {
            pattern: pattern.strip_prefix(b"/").unwrap_or(pattern),
            takes_back: taken_back.is_some(),
            is_for_folders: of_folders.is_some(),
            is_anchored: pattern.contains(&b'/'),
        }
    }

    /// Whether it names a path or takes it back, if its pattern `matches` that.
    pub fn verdict(
        &self,
        path: &[u8],
        is_folder: bool,
        matches: fn(&[u8], &[u8]) -> bool,
    ) -> Option<bool> {
        let folder_end = memchr::memrchr(b'/', path).filter(|_| !self.is_anchored);
        let seen = &path[folder_end.map_or(0, |slash| slash + 1)..];
        ((is_folder || !self.is_for_folders) && matches(self.pattern, seen))
            .then_some(!self.takes_back)
    }
}

/// A line without the spaces at its end. An odd number of backslashes keeps one.
pub fn trimmed(line: &[u8]) -> &[u8] {
    let len = line.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
    let backslashes = line[..len].iter().rev().take_while(|&&byte| byte == b'\\').count();
    &line[..line.len().min(len + backslashes % 2)]
}
