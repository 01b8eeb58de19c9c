//! Semaphore groups.

use mcp3_input::schema::UintText;
use mcp3_semaphore::Element;

use super::answers;

answers! {
    /// Every group.
    pub struct Groups {
        /// In the operator's order.
        pub groups: Vec<GroupSummary>,
    }

    /// A group's entry in the list.
    pub struct GroupSummary {
        /// Its name.
        pub name: String,
        /// What its members have shown, in words.
        pub rule: String,
        /// How many there are.
        pub size: u64,
    }

    /// A group's recent roots, for a verifier, and its members, for a prover.
    pub struct GroupState {
        /// Its name, rule and roots.
        #[serde(flatten)]
        pub group: mcp3_mco::Group,
        /// How many members are listed.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub size: Option<usize>,
        /// Their commitments, in the order of the tree.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schemars(with = "Option<Vec<UintText>>")]
        pub members: Option<Vec<Element>>,
    }

    /// A group, after the subject has joined or left it.
    pub struct GroupSize {
        /// Its name.
        pub group: String,
        /// How many members it has now.
        pub size: u64,
    }
}
