//! Telling when one name could be taken for another.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;
use unicode_security::skeleton;

/// How some names look to a reader, whatever their letter case, spacing, accents and alphabet.
///
/// ```
/// use mcp3_facts::Looks;
///
/// let listed = Looks::from_iter(["USDC", "USD Coin"]);
/// assert!(listed.resemble("$usd\u{441}")); // With a Cyrillic letter.
/// assert!(!listed.resemble("aUSDC"));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Looks(HashSet<String>);

impl Looks {
    /// Whether `name`, as a whole, looks like one of them.
    pub fn resemble(&self, name: &str) -> bool {
        outlines(name).any(|outline| self.0.contains(&outline))
    }
}

impl<S: AsRef<str>> Extend<S> for Looks {
    fn extend<I: IntoIterator<Item = S>>(&mut self, names: I) {
        self.0.extend(names.into_iter().flat_map(|name| outlines(name.as_ref())));
    }
}

impl<S: AsRef<str>> FromIterator<S> for Looks {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut looks = Self::default();
        looks.extend(names);
        looks
    }
}

/// Unicode's confusables (UTS 39) are by letter case: a Cyrillic "Т" is a "T", and its lower case no "t".
fn outlines(name: &str) -> impl Iterator<Item = String> + use<> {
    let plain: String = name.nfkd().map(full_size).collect();
    [outline(&plain), outline(&plain.to_uppercase())].into_iter().filter(|it| !it.is_empty())
}

fn outline(name: &str) -> String {
    let lower = skeleton(name).collect::<String>().to_lowercase();
    // A capital "I" has become "l", so the small one must too.
    let letters = skeleton(&lower).map(|letter| if letter == 'i' { 'l' } else { letter });
    letters.filter(|letter| letter.is_alphanumeric()).collect()
}

/// Few small capitals are among the confusables.
fn full_size(letter: char) -> char {
    let mut pairs = "ᴀʙᴄᴅᴇꜰɢʜɪᴊᴋʟᴍɴᴏᴘꞯʀꜱᴛᴜᴠᴡʏᴢ".chars().zip("ABCDEFGHIJKLMNOPQRSTUVWYZ".chars());
    pairs.find(|&(small, _)| small == letter).map_or(letter, |(_, full)| full)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn listed() -> Looks {
        Looks::from_iter(["USDC", "USDT", "DAI", "ETH", "COMP", "USD Coin", "…"])
    }

    #[test]
    fn disguises_are_seen_through() {
        let alphabets = ["USDС", "USDТ", "usdт", "ΕΤΗ", "ꓴꓢꓓꓚ", "ＵＳＤＣ", "𝐔𝐒𝐃𝐂", "ᴜꜱᴅᴄ", "USD₮"];
        let spellings =
            ["usdc", "U S D C", "$USDC.", "ÚSḌC", "U\u{200d}SDC", "DAl", "C0MP", "USDCoin"];
        for name in alphabets.into_iter().chain(spellings) {
            assert!(listed().resemble(name), "{name}");
        }
    }

    #[test]
    fn another_name_is_left_alone() {
        for name in ["USDe", "aUSDC", "WETH", "USDC-WETH", "DAO", "🚀", ""] {
            assert!(!listed().resemble(name), "{name}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_name_looks_like_itself_in_any_case(start in "[A-Za-z0-9]{1,8}", rest in "\\PC{0,8}") {
            let name = format!("{start}{rest}");
            let looks = Looks::from_iter([&name]);
            prop_assert!(looks.resemble(&name));
            let recased = format!(" {}{rest}", start.to_lowercase());
            prop_assert!(looks.resemble(&recased));
        }
    }
}
