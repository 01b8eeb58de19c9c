//! OAuth's documents, and what the consent screen is told.

use super::answers;

answers! {
    /// Where a client of `/mcp` gets a token (RFC 9728).
    pub struct ResourceMetadata {
        /// The URL of `/mcp`.
        pub resource: String,
        /// The gateway itself.
        pub authorization_servers: [String; 1],
        /// The public scopes. A private one is asked for once a call needs it.
        pub scopes_supported: Vec<String>,
        /// Always `header`.
        pub bearer_methods_supported: [&'static str; 1],
    }

    /// The gateway as an authorization server (RFC 8414).
    #[allow(missing_docs)]
    pub struct ServerMetadata {
        pub issuer: String,
        pub authorization_endpoint: String,
        pub token_endpoint: String,
        pub registration_endpoint: String,
        pub scopes_supported: Vec<String>,
        pub response_types_supported: [&'static str; 1],
        pub grant_types_supported: [&'static str; 2],
        pub token_endpoint_auth_methods_supported: [&'static str; 1],
        pub code_challenge_methods_supported: [&'static str; 1],
        pub client_id_metadata_document_supported: bool,
        pub authorization_response_iss_parameter_supported: bool,
    }

    /// A client that has registered itself (RFC 7591).
    #[allow(missing_docs)]
    pub struct RegisteredClient {
        pub client_id: String,
        /// Those that it gave and that can be used.
        pub redirect_uris: Vec<String>,
        pub token_endpoint_auth_method: &'static str,
        pub grant_types: [&'static str; 2],
        pub response_types: [&'static str; 1],
    }

    /// What a code or a refresh token is exchanged for.
    #[allow(missing_docs)]
    pub struct Tokens {
        pub access_token: String,
        pub token_type: &'static str,
        /// In seconds.
        pub expires_in: u64,
        /// It can be used once.
        pub refresh_token: String,
        /// With spaces between them.
        pub scope: String,
    }

    /// What a client asks its user for.
    pub struct ConsentAsked {
        /// The host of its id, or of its redirect if it has registered itself. It is the grant's audience.
        pub client: String,
        /// Where the user will be sent.
        pub redirect_host: String,
        /// Whether that is the user's own computer, where any program could claim to be this client.
        pub is_local: bool,
        /// Scopes, and after them any `vcp:` fields.
        pub scopes: Vec<String>,
        /// Where to send a user who refuses.
        pub denied: String,
    }

    /// A user has consented.
    pub struct Authorized {
        /// Where to send it, with the code.
        pub redirect: String,
    }
}
