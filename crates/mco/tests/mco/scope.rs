use mcp3_mco::Scope;
use serde_json::json;

#[test]
fn each_scope_has_its_name_section_and_schema() {
    let rows = Scope::ALL.iter().map(|scope| {
        (scope.name(), scope.section().name(), scope.section().schema_id(), scope.is_private())
    });
    assert_eq!(
        rows.collect::<Vec<_>>(),
        [
            ("read.attestations", "attestations", "attestations-mcp", false),
            ("read.dao", "dao", "dao-voting", false),
            ("read.nft", "wallet", "wallet-mcp", false),
            ("read.profile", "profile", "profile-mcp", false),
            ("read.tokens", "wallet", "wallet-mcp", false),
            ("read.vcp", "vcp", "vcp-context", true),
        ]
    );
}

#[test]
fn scopes_and_sections_sort_by_name() {
    for a in Scope::ALL {
        for b in Scope::ALL {
            assert_eq!(a.cmp(b), a.name().cmp(b.name()));
            assert_eq!(a.section().cmp(&b.section()), a.section().name().cmp(b.section().name()));
        }
    }
}

#[test]
fn scopes_round_trip_as_text_and_json() {
    for &scope in Scope::ALL {
        assert_eq!(scope.to_string().parse(), Ok(scope));
        assert_eq!(json!(scope), scope.name());
        assert_eq!(serde_json::from_value::<Scope>(json!(scope)).unwrap(), scope);
    }
}

#[test]
fn unknown_scope_lists_the_known_ones() {
    assert_eq!(
        "read.all\n".parse::<Scope>().unwrap_err().to_string(),
        "unknown scope \"read.all\\n\"; the scopes are read.attestations, read.dao, read.nft, \
         read.profile, read.tokens, read.vcp"
    );
}
