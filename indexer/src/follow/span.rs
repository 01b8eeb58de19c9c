//! How many blocks to ask one provider for at a time.

/// The number of logs in a reply that keeps both round trips and memory low.
const TARGET_LOGS: u64 = 2_000;
const MAX_BLOCKS: u64 = 1_000_000;
/// After a refusal the span holds still for this many replies, and then tries to grow again.
const HOLD: u32 = 50;

#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    blocks: u64,
    hold: u32,
}

impl Default for Span {
    fn default() -> Self {
        Self { blocks: 16, hold: 0 }
    }
}

impl Span {
    pub(super) fn blocks(self) -> u64 {
        self.blocks
    }

    /// `asked` blocks held `logs` logs.
    pub(super) fn succeeded(&mut self, asked: u64, logs: usize) {
        let most = if self.hold > 0 { self.blocks } else { (asked * 4).max(self.blocks) };
        let fitting = if logs == 0 { MAX_BLOCKS } else { asked * TARGET_LOGS / logs as u64 };
        self.blocks = fitting.min(most).clamp(1, MAX_BLOCKS);
        self.hold = self.hold.saturating_sub(1);
    }

    /// `asked` blocks were refused. A provider's hint is used only if it is smaller.
    pub(super) fn refused(&mut self, asked: u64, hint: Option<u64>) {
        self.blocks = hint.filter(|&hint| hint < asked).unwrap_or(asked / 2).max(1);
        self.hold = HOLD;
    }
}
