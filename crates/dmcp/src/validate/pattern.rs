//! How much work a regular expression is.

/// Roughly the number of states of the pattern's automaton, which is its length with every counted
/// repetition written out. Matching takes at most that many steps for each byte of text.
pub(super) fn weight(pattern: &str) -> u64 {
    // The weight of each open group so far, and of the last thing that a count could apply to.
    let (mut outer, mut total, mut last) = (Vec::new(), 0u64, 0u64);
    let (mut chars, mut in_class) = (pattern.chars(), false);
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        let added = match c {
            // A Unicode class takes hundreds of states to spell in UTF-8.
            '\\' if rest.starts_with(['p', 'P']) => {
                chars = rest.split_once('}').map_or(&rest[1..], |(_, after)| after).chars();
                500
            }
            '\\' => chars.next().map_or(1, |_| 2),
            '[' if !in_class => {
                (in_class, last) = (true, 0);
                1
            }
            ']' if in_class => {
                in_class = false;
                continue;
            }
            _ if in_class => 1,
            '(' => {
                outer.push(std::mem::take(&mut total));
                continue;
            }
            ')' => {
                last = total;
                total = total.saturating_add(outer.pop().unwrap_or(0));
                continue;
            }
            '{' => {
                let bounds = rest.split('}').next().unwrap_or_default();
                let count = bounds
                    .split(',')
                    .filter_map(|bound| bound.trim().parse::<u64>().ok())
                    .max()
                    .unwrap_or(1);
                total = total.saturating_add(last.saturating_mul(count.saturating_sub(1)));
                last = last.saturating_mul(count);
                if bounds.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b',' | b' ')) {
                    chars = rest.get(bounds.len() + 1..).unwrap_or_default().chars();
                }
                continue;
            }
            '*' | '+' | '?' => continue,
            _ => 1,
        };
        last = if in_class { last.saturating_add(added) } else { added };
        total = total.saturating_add(added);
    }
    outer.into_iter().fold(total.max(1), u64::saturating_add)
}

#[cfg(test)]
mod tests {
    use super::weight;

    #[test]
    fn repetitions_multiply_when_nested_and_add_when_in_sequence() {
        assert_eq!(weight("a{10}b{20}"), 30);
        assert_eq!(weight("(a{10}b){2,20}"), 220);
        assert_eq!(weight("a{10}{10}"), 100);
        assert_eq!(weight(r"[({]{4}\p{L}{2}"), 1012);
        assert_eq!(weight("((a{9999999999}){9999999999}){9999999999}"), u64::MAX);
    }
}
