//! How an action departs from the spending before it.

use super::{Action, Amount, Spend};

/// Fewer spends than this are no pattern.
const PATTERN: usize = 5;
const HABIT: usize = 20;
const WEEK: u64 = 7 * 86_400;

/// The one signal that escalates by itself.
pub(super) const SPIKE: &str = "spending_spike";

/// Whether the mean of `these` is more than `percent` of the mean of `those`.
fn outweighs(these: &[&Amount], those: &[&Amount], percent: u32) -> bool {
    let weigh = |amounts: &[&Amount], count: usize| {
        &amounts.iter().copied().sum::<Amount>() * &count.into()
    };
    weigh(these, those.len()) > &weigh(those, these.len()) * &Amount::percent(percent)
}

pub(super) fn signals(action: &Action, past: &[Spend], now: u64) -> Vec<&'static str> {
    if past.len() < PATTERN {
        return Vec::new();
    }
    let amounts = |keep: &dyn Fn(&Spend) -> bool| -> Vec<&Amount> {
        past.iter().filter(|spend| keep(spend)).map(|spend| &spend.amount).collect()
    };
    let (all, this) = (amounts(&|_| true), [&action.amount]);
    let (lately, earlier) =
        (amounts(&|it| it.time + WEEK > now), amounts(&|it| it.time + WEEK <= now));
    let to_vendor =
        amounts(&|it| it.vendor.is_some() && it.vendor.as_deref() == action.vendor.as_deref());
    let total = |amounts: &[&Amount]| amounts.iter().copied().sum::<Amount>();
    let hours_apart = |spend: &Spend| {
        let apart = (spend.time / 3600 % 24).abs_diff(now / 3600 % 24);
        apart.min(24 - apart)
    };

    let is_spike = outweighs(&this, &all, 300);
    let signals = [
        (is_spike, SPIKE),
        (!is_spike && outweighs(&this, &all, 200), "above_baseline"),
        (total(&to_vendor) > &total(&all) * &Amount::percent(60), "vendor_concentration"),
        (
            earlier.len() >= PATTERN && outweighs(&[&lately[..], &this].concat(), &earlier, 150),
            "rising_amounts",
        ),
        (past.len() >= HABIT && past.iter().all(|spend| hours_apart(spend) > 2), "unusual_timing"),
    ];
    signals.into_iter().filter_map(|(holds, signal)| holds.then_some(signal)).collect()
}
