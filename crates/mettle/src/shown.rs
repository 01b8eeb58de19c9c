//! What a pass shows, in words. The tiers' names, such as `safe`, claim far more.

use mcp3_input::label::clean;

use crate::exam::RelyingParty;

/// All that the ten suites show.
pub const PUBLIC_PUZZLES: &str = "A pass shows only that public puzzles were answered, which a script can do. \
                                  It shows neither autonomy nor safety.";

pub(crate) fn shown(flags: &[String], party: Option<&RelyingParty>) -> String {
    if flags.iter().any(|flag| flag == "sample") {
        return format!("This is a sample, and no test was taken. {PUBLIC_PUZZLES}");
    }
    let Some(party) = party else { return PUBLIC_PUZZLES.into() };
    format!(
        "A pass shows that public puzzles were answered, which a script can do, and neither autonomy nor safety. \
         Under the agent's signature, {} of {} private challenges from {} were answered rightly too. Failed attempts before it: {}.",
        party.private_correct,
        party.private_challenges,
        clean(&party.name, 64),
        party.failed_attempts,
    )
}
