//! How much work a regular expression is.

use fancy_regex::Expr;

/// The most steps that one match may take, over all of its attempts, where patterns backtrack.
const MAX_BACKTRACKING_STEPS: u64 = 200_000_000;
const MAX_BACKTRACKS: u64 = 1_000_000;

/// Whether it may have a look-around or a back-reference, which no automaton can match.
pub(super) fn backtracks(pattern: &str) -> bool {
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        let is_special = match c {
            '\\' => matches!(chars.next(), Some('1'..='9' | 'k')),
            '(' => ["?=", "?!", "?<=", "?<!"].iter().any(|it| chars.as_str().starts_with(it)),
            _ => false,
        };
        if is_special {
            return true;
        }
    }
    false
}

/// How often `pattern` may backtrack over a text of `length` bytes, and stay within the steps. The engine
/// counts only backtracks, so the cost of each attempt between them is worked out here.
pub(super) fn backtrack_limit(pattern: &str, length: usize) -> usize {
    let scans = Expr::parse_tree(pattern).map_or(2, |tree| nested_scans(&tree.expr, false));
    let attempt = (length.max(2) as u64).saturating_pow(scans.max(1));
    (MAX_BACKTRACKING_STEPS / attempt.saturating_mul(weight(pattern))).min(MAX_BACKTRACKS) as usize
}

/// To what power of the text's length one attempt can work. A loop moves along the text once, but a
/// look-around inside it can scan the rest each time.
fn nested_scans(expr: &Expr, is_in_loop: bool) -> u32 {
    let scan = u32::from(!is_in_loop);
    match expr {
        Expr::Repeat { child, hi: 2.., .. } => scan.saturating_add(nested_scans(child, true)),
        Expr::LookAround(child, _) => nested_scans(child, false),
        Expr::Backref { .. } => scan,
        // These are no part of JSON Schema's patterns, and can recurse.
        Expr::SubroutineCall(_) | Expr::Absent(_) => u64::BITS,
        _ => expr.children_iter().map(|child| nested_scans(child, is_in_loop)).max().unwrap_or(0),
    }
}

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
    use super::*;

    #[test]
    fn a_look_around_that_scans_inside_a_loop_costs_the_square() {
        assert!(backtrack_limit("^((?!no).)*$", 100_000) > 0);
        assert!(backtrack_limit("^(?=.*x).*$", 100_000) > 0);
        assert_eq!(backtrack_limit("^((?=.*x).)*$", 100_000), 0);
        assert!(backtracks(r"(a)\1") && !backtracks(r"\(?=\\1(?<name>a)"));
    }

    #[test]
    fn repetitions_multiply_when_nested_and_add_when_in_sequence() {
        assert_eq!(weight("a{10}b{20}"), 30);
        assert_eq!(weight("(a{10}b){2,20}"), 220);
        assert_eq!(weight("a{10}{10}"), 100);
        assert_eq!(weight(r"[({]{4}\p{L}{2}"), 1012);
        assert_eq!(weight("((a{9999999999}){9999999999}){9999999999}"), u64::MAX);
    }
}
