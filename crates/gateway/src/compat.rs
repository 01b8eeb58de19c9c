//! The operations of the first release, which answer in JSON. Each calls the one that gives a type.

use mcp3_semaphore::Element;
use mcp3_vcp::{Update, privacy::PlatformManifest};
use serde_json::{Value, json};

use crate::{
    AgentRequest, Caller, DelegateRequest, Error, Follower, Gateway, OnErasure, SessionRequest,
    SignedGrant,
};

macro_rules! as_json {
    ($($old:ident => $new:ident($($name:ident: $kind:ty),*);)*) => {
        impl Gateway {$(
            #[doc = concat!("[`", stringify!($new), "`](Self::", stringify!($new), ") as JSON.")]
            #[deprecated(note = "use the method that its documentation names, which gives a type")]
            pub async fn $old(&self, $($name: $kind),*) -> Result<Value, Error> {
                Ok(json!(self.$new($($name),*).await?))
            }
        )*}
    };
}

as_json! {
    grant => add_grant(caller: &Caller, signed: SignedGrant);
    grants => list_grants(caller: &Caller);
    revoke_grant => end_grant(caller: &Caller, id: &str);
    closed_scopes => list_closed_scopes(caller: &Caller);
    close_scopes => set_closed_scopes(caller: &Caller, scopes: &[String]);
    propose_delegate => create_delegate(caller: &Caller, request: DelegateRequest);
    authorise_delegate => confirm_delegate(caller: &Caller, address: &str, signature: &str);
    delegates => list_delegates(caller: &Caller);
    revoke_delegate => end_delegate(caller: &Caller, address: &str);
    attach_credential => add_credential(caller: &Caller, token: &str);
    detach_credentials => remove_credentials(caller: &Caller);
    audit => read_audit(caller: &Caller, cursor: Option<u64>);
    metadata => describe();
    preview_vcp => preview_for(caller: &Caller, audience: &str, fields: &[String], replace: bool);
    put_manifest => set_manifest(caller: &Caller, manifest: PlatformManifest);
    manifest => get_manifest(audience: &str);
    update_vcp => set_vcp(caller: &Caller, update: Update);
    own_vcp => get_vcp(caller: &Caller);
    vcp_history => list_transitions(caller: &Caller);
    confirm_emergency => verify_emergency(caller: &Caller, subject: &str, id: &str);
    register_agent => set_agent(caller: &Caller, request: AgentRequest);
    agents => list_agents(caller: &Caller, id: Option<&str>);
    remove_agent => delete_agent(caller: &Caller, id: &str);
    inbox => read_inbox(caller: &Caller, id: &str, after: u64);
    clear_inbox => delete_messages(caller: &Caller, id: &str, through: u64);
    escalations => list_escalations(caller: &Caller, id: &str);
    evaluate => evaluate_action(caller: &Caller, body: Value, retry_key: Option<&str>);
    spends => list_spends(caller: &Caller, currency: &str);
    receive => deliver_message(message: Value);
    groups => list_groups();
    group => get_group(name: &str, with_members: bool);
    enrol => join_group(caller: &Caller, name: &str, commitment: Element);
    leave => leave_group(caller: &Caller, name: &str);
    vcp_keys => list_mettle_keys();
    credential_status => get_receipt(id: &str);
    revoke_credential => end_credential(caller: &Caller, id: &str);
    start_session => open_session(caller: &Caller, request: SessionRequest);
    give_seed => issue_seed(caller: &Caller);
    session => get_session(caller: &Caller, id: &str);
    cancel_session => end_session(caller: &Caller, id: &str);
}

impl Gateway {
    /// [`erase_subject`](Self::erase_subject) as JSON. Closed scopes become public again.
    #[deprecated(note = "use `erase_subject`, which gives a type")]
    pub async fn erase(&self, caller: &Caller) -> Result<Value, Error> {
        Ok(json!(self.erase_subject(caller, OnErasure::OpenScopes).await?))
    }

    /// [`get_template`](Self::get_template) as JSON.
    #[deprecated(note = "use `get_template`, which gives a type")]
    pub fn template(&self, name: &str) -> Result<Value, Error> {
        Ok(json!(self.get_template(name)?))
    }
}

impl Follower {
    /// [`next_transitions`](Self::next_transitions) as JSON.
    #[deprecated(note = "use `next_transitions`, which gives types")]
    pub async fn next(&mut self) -> Result<Option<Vec<(u64, Value)>>, Error> {
        let as_json = |(number, transition)| (number, json!(transition));
        Ok(self.next_transitions().await?.map(|events| events.into_iter().map(as_json).collect()))
    }
}
