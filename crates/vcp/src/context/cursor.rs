//! Steps through a wire string, blind to the ways in which one emoji can be spelt.

pub(super) struct Cursor {
    /// What is left to read, in reverse, each character with its position in the original string.
    rest: Vec<(usize, char)>,
    end: usize,
}

impl Cursor {
    pub(super) fn new(wire: &str) -> Self {
        let is_margin = |c: char| c.is_whitespace() || c == '\u{feff}';
        let wire = wire.trim_end_matches(is_margin);
        let mut rest: Vec<_> = (1..)
            .zip(wire.chars())
            .skip_while(|&(_, c)| is_margin(c))
            .filter(|&(_, c)| is_significant(c))
            .collect();
        rest.reverse();
        Self { rest, end: wire.chars().count() + 1 }
    }

    /// Of the next character, in code points from 1.
    pub(super) fn position(&self) -> usize {
        self.rest.last().map_or(self.end, |&(position, _)| position)
    }

    pub(super) fn ahead(&self) -> impl Iterator<Item = char> {
        self.rest.iter().rev().map(|&(_, c)| c)
    }

    pub(super) fn peek(&self) -> Option<char> {
        self.ahead().next()
    }

    pub(super) fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub(super) fn rest_is(&self, text: &str) -> bool {
        self.ahead().map(|c| c.to_ascii_lowercase()).eq(text.to_ascii_lowercase().chars())
    }

    /// Steps over `text` if it comes next.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        let mut left = self.rest.as_slice();
        for wanted in text.chars().filter(|&c| is_significant(c)) {
            match left.split_last() {
                Some(((_, c), after)) if c.eq_ignore_ascii_case(&wanted) => left = after,
                _ => return false,
            }
        }
        self.rest.truncate(left.len());
        true
    }

    /// Takes the text up to the next `:` or `|`, in lower case.
    pub(super) fn field(&mut self) -> String {
        self.text_while(|c| !matches!(c, ':' | '|'))
    }

    /// Takes the characters that `wanted` accepts, in lower case.
    pub(super) fn text_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        self.take_while(wanted).ahead().map(|c| c.to_ascii_lowercase()).collect()
    }

    /// Takes the characters that `wanted` accepts, as a cursor of their own with the same positions.
    pub(super) fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Self {
        let count = self.ahead().take_while(|&c| wanted(c)).count();
        let rest = self.rest.split_off(self.rest.len() - count);
        Self { rest, end: self.position() }
    }
}

/// Keyboards, fonts and the clipboard add and lose variation selectors and the joiner. No two
/// values of a dimension differ only in them.
fn is_significant(c: char) -> bool {
    !matches!(c, '\u{fe0e}' | '\u{fe0f}' | '\u{200d}')
}
