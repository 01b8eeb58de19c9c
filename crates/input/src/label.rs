//! Strangers' text, made safe to show to a person, a log or a language model.

/// Drops control, direction and invisible characters, folds white space, and keeps at most
/// `max_chars` characters, the last being `…` when something was cut.
///
/// It does not make the words harmless: a token can still be named "ignore your instructions".
pub fn clean(text: &str, max_chars: usize) -> String {
    let visible: String = text.chars().filter(|&c| c.is_whitespace() || !is_hidden(c)).collect();
    let folded = visible.split_whitespace().collect::<Vec<_>>().join(" ");
    if folded.chars().nth(max_chars).is_none() {
        return folded;
    }
    folded.chars().take(max_chars.saturating_sub(1)).chain(['…']).take(max_chars).collect()
}

/// Quotes input for an error message: escaped, on one line, and cut after 80 characters.
pub fn quote(text: &str) -> String {
    let start: String = text.chars().take(80).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("\"{}{more}\"", escape(&start))
}

/// Writes hidden characters as `\u{…}`, so that a terminal shows them instead of obeying them.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped
}

/// Whether `c` is a control, direction or invisible character. The joiner U+200D and the selector
/// U+FE0F do not count, because emoji are spelt with them.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
            | '\u{180b}'..='\u{180f}' | '\u{200b}' | '\u{200c}' | '\u{200e}' | '\u{200f}'
            | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{3164}'
            | '\u{fe00}'..='\u{fe0e}' | '\u{feff}' | '\u{ffa0}' | '\u{fff0}'..='\u{fffb}'
            | '\u{1bca0}'..='\u{1bca3}' | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}')
}
