//! The day on which a block was made. A block between two of the same day needs no call.

use std::collections::BTreeMap;

const DAY: u64 = 86_400;

/// The day of some blocks, counted from 1970: of each day, the first and the last that were seen.
#[derive(Debug, Default)]
pub(super) struct Calendar(BTreeMap<u64, u64>);

impl Calendar {
    /// The start of the day of block `number`, in Unix time.
    pub(super) fn day_of(&self, number: u64) -> Option<u64> {
        let (_, before) = self.0.range(..=number).next_back()?;
        let (_, after) = self.0.range(number..).next()?;
        (before == after).then_some(before * DAY)
    }

    pub(super) fn add(&mut self, number: u64, timestamp: u64) {
        let day = timestamp / DAY;
        let before = self.0.range(..=number).next_back().map(|(_, &day)| day);
        let after = self.0.range(number..).next().map(|(_, &day)| day);
        // Days that run backwards are those of a chain that has been replaced.
        if before.is_some_and(|before| before > day) || after.is_some_and(|after| after < day) {
            self.0.clear();
        }
        self.0.insert(number, day);

        let earlier = self.0.range(..number).rev().take_while(|&(_, &it)| it == day);
        let later = self.0.range(number..).take_while(|&(_, &it)| it == day);
        let mut same_day: Vec<u64> = earlier.chain(later).map(|(&block, _)| block).collect();
        same_day.sort_unstable();
        for inner in same_day.iter().skip(1).rev().skip(1) {
            self.0.remove(inner);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_block_between_two_of_one_day_is_of_that_day() {
        let mut calendar = Calendar::default();
        calendar.add(10, DAY + 5);
        calendar.add(90, DAY + 900);
        calendar.add(200, 2 * DAY);
        assert_eq!([50, 150, 5].map(|block| calendar.day_of(block)), [Some(DAY), None, None]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_day_is_never_wrong_and_takes_two_entries(seen in prop::collection::vec(0..100u64, 0..60), asked in 0..100u64) {
            let time = |block: u64| block * 7_000;
            let mut calendar = Calendar::default();
            seen.iter().for_each(|&block| calendar.add(block, time(block)));
            prop_assert!(calendar.day_of(asked).is_none_or(|day| day == time(asked) / DAY * DAY));
            prop_assert!(seen.iter().all(|&block| calendar.day_of(block).is_some()));
            prop_assert!(calendar.0.len() as u64 <= 2 * (time(99) / DAY + 1));
        }
    }
}
