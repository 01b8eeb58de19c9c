//! Every reason for which the gateway refuses, with its status and its code.

use axum::http::StatusCode;

macro_rules! reasons {
    ($($status:ident { $($name:ident $code:literal,)+ })+) => {
        /// Why a request was refused, or has failed.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Reason {
            $($(#[doc = concat!("`", $code, "`")] $name,)+)+
            /// The MCO that was handed in is not valid, under this code of a verdict.
            InvalidMco(&'static str),
            /// `invalid_mcp_request`, under the status that the MCP transport has chosen.
            InvalidMcpRequest(StatusCode),
        }

        impl Reason {
            /// The HTTP status, and the stable name for programs.
            pub const fn on_the_wire(self) -> (StatusCode, &'static str) {
                match self {
                    $($(Self::$name => (StatusCode::$status, $code),)+)+
                    Self::InvalidMco(code) => (StatusCode::BAD_REQUEST, code),
                    Self::InvalidMcpRequest(status) => (status, "invalid_mcp_request"),
                }
            }
        }
    };
}

reasons! {
    BAD_REQUEST {
        AgentIsOwner "agent_is_owner",
        AlreadyAnswered "already_answered",
        InvalidBody "invalid_body",
        InvalidCid "invalid_cid",
        InvalidClient "invalid_client",
        InvalidClientMetadata "invalid_client_metadata",
        InvalidCredential "invalid_credential",
        InvalidGrant "invalid_grant",
        InvalidIntent "invalid_intent",
        InvalidMessage "invalid_message",
        InvalidParameter "invalid_parameter",
        InvalidRedirectUri "invalid_redirect_uri",
        InvalidRequest "invalid_request",
        InvalidRule "invalid_rule",
        InvalidScope "invalid_scope",
        InvalidSignature "invalid_signature",
        InvalidSubject "invalid_subject",
        InvalidTarget "invalid_target",
        InvalidVcpContext "invalid_vcp_context",
        MissingScopes "missing_scopes",
        OtherPuzzleSet "other_puzzle_set",
        SeedUsed "seed_used",
        SessionCancelled "session_cancelled",
        SessionComplete "session_complete",
        SessionIncomplete "session_incomplete",
        StaleMessage "stale_message",
        SuiteNotInSession "suite_not_in_session",
        TooManyAgents "too_many_agents",
        TooManyCredentials "too_many_credentials",
        TooManyDelegates "too_many_delegates",
        TooManyGrants "too_many_grants",
        TooManyMandates "too_many_mandates",
        UnknownScope "unknown_scope",
        UnknownSuite "unknown_suite",
        UnsupportedChain "unsupported_chain",
        UnsupportedFormat "unsupported_format",
        UnsupportedGrantType "unsupported_grant_type",
        UnsupportedResponseType "unsupported_response_type",
        WrongRound "wrong_round",
    }
    UNAUTHORIZED {
        BadNonce "bad_nonce",
        BadSignature "bad_signature",
        InvalidCredentials "invalid_credentials",
        MessageExpired "message_expired",
        MessageNotYetValid "message_not_yet_valid",
        MissingCredentials "missing_credentials",
        StaleRequest "stale_request",
        UnknownSender "unknown_sender",
        WrongChain "wrong_chain",
        WrongDomain "wrong_domain",
    }
    FORBIDDEN {
        BeyondDelegation "beyond_delegation",
        CredentialNamesAnother "credential_names_another",
        DiscoveryClosed "discovery_closed",
        InsufficientScope "insufficient_scope",
        MettleOnly "mettle_only",
        NotAParty "not_a_party",
        NotASubject "not_a_subject",
        NotAVerifier "not_a_verifier",
        NotTheOwner "not_the_owner",
        NotYourAgent "not_your_agent",
        NotYourPlatform "not_your_platform",
        NotYourSession "not_your_session",
        OriginNotAllowed "origin_not_allowed",
        PublisherNotAllowed "publisher_not_allowed",
        RuleNotMet "rule_not_met",
        ScopeNotPermitted "scope_not_permitted",
        SenderNotAccepted "sender_not_accepted",
        UnknownDelegate "unknown_delegate",
    }
    NOT_FOUND {
        AgentNotFound "agent_not_found",
        ApprovalNotFound "approval_not_found",
        BlockNotFound "block_not_found",
        CredentialNotFound "credential_not_found",
        DelegateNotFound "delegate_not_found",
        EmergencyNotFound "emergency_not_found",
        EscalationNotFound "escalation_not_found",
        FeedbackNotFound "feedback_not_found",
        GrantNotFound "grant_not_found",
        GraphqlDisabled "graphql_disabled",
        GroupNotFound "group_not_found",
        MandateNotFound "mandate_not_found",
        NoSuchRoute "no_such_route",
        PlatformNotFound "platform_not_found",
        SchemaNotFound "schema_not_found",
        SeedNotFound "seed_not_found",
        SessionNotFound "session_not_found",
        SubjectNotFound "subject_not_found",
        SuiteNotFound "suite_not_found",
        TemplateNotFound "template_not_found",
    }
    METHOD_NOT_ALLOWED {
        MethodNotAllowed "method_not_allowed",
    }
    REQUEST_TIMEOUT {
        BodyTooSlow "body_too_slow",
    }
    CONFLICT {
        ActionIdUsed "action_id_used",
        AlreadyDecided "already_decided",
        AlreadyEnrolled "already_enrolled",
        GrantUsed "grant_used",
        GroupFull "group_full",
        SchemaDiffers "schema_differs",
        SchemaNotVerified "schema_not_verified",
    }
    PAYLOAD_TOO_LARGE {
        BodyTooLarge "body_too_large",
    }
    UNPROCESSABLE_ENTITY {
        InvalidField "invalid_field",
        SchemaUnusable "schema_unusable",
        WitnessTooLarge "witness_too_large",
    }
    TOO_MANY_REQUESTS {
        DiscoverySpent "discovery_spent",
        InboxFull "inbox_full",
        RateLimited "rate_limited",
        TooManyApprovals "too_many_approvals",
        TooManyEmergencies "too_many_emergencies",
        TooManySessions "too_many_sessions",
        WitnessesSpent "witnesses_spent",
    }
    INTERNAL_SERVER_ERROR {
        Internal "internal",
    }
    SERVICE_UNAVAILABLE {
        ChainUnavailable "chain_unavailable",
        IndexBehind "index_behind",
        Overloaded "overloaded",
        SignatureUnknown "signature_unknown",
        SignerRetired "signer_retired",
        SignerUnavailable "signer_unavailable",
        StateDiffers "state_differs",
        StatusUnknown "status_unknown",
        StoreFull "store_full",
        StoreUnavailable "store_unavailable",
        Timeout "timeout",
        WitnessUnavailable "witness_unavailable",
    }
}
