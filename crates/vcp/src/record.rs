//! All that is kept about one person, and each reader's view of it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Code, Context, FieldError, Hook, Risk, Tier, evaluate_hooks,
    privacy::{Filter, FilteredContext, Reader, TransmissionSummary, can_be_hidden},
    profile::{ConstraintFlags, Profile},
    state::Transition,
    token::Token,
};

/// How many emergencies can be raised within [`ALARM_WINDOW`] seconds.
const MAX_ALARMS: usize = 3;
const ALARM_WINDOW: u64 = 3600;
const MAX_HOOKS: usize = 64;
const MAX_PROFILE_BYTES: usize = 64 << 10;

/// A person's context, profile and hooks. Serialised, it holds the private context too.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    context: Option<Context>,
    context_at: u64,
    profile: Option<Profile>,
    profile_at: u64,
    hooks: Vec<Hook>,
    emergency: Option<Emergency>,
    /// When the recent emergencies were raised.
    alarms: Vec<u64>,
}

/// What is to be replaced. A part that is absent stays as it is.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `context`, `profile` or `hooks`")]
#[non_exhaustive]
pub struct Update {
    /// A wire string, or names such as `space=home company=children`.
    pub context: Option<Context>,
    /// Without `private_context`, the stored one is kept; `{}` clears it.
    pub profile: Option<Profile>,
    /// The person's own, which are all of the tier `personal`.
    pub hooks: Option<Vec<Hook>>,
}

/// Why an update was refused. Nothing has changed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UpdateError {
    /// A part of it is wrong.
    #[error(transparent)]
    Invalid(#[from] FieldError),
    /// It would raise one emergency too many. It can be repeated in this many seconds.
    #[error("{MAX_ALARMS} emergencies have been raised within the hour; another can be in {0} s")]
    TooManyEmergencies(u64),
}

/// An emergency that the person has asserted.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[non_exhaustive]
pub struct Emergency {
    /// Tells it from earlier ones, so that a confirmation cannot land on another.
    pub id: String,
    /// When it was raised, in Unix time.
    pub since: u64,
    /// Whether a trusted party has confirmed it.
    pub verified: bool,
    /// That party.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirmed_by: Option<String>,
    /// A trusted party that has found no ground for it. Only the person is told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dismissed_by: Option<String>,
}

/// What one reader receives. Everything in it is worked out from the parts that this reader may see.
#[derive(Clone, Serialize, schemars::JsonSchema)]
#[schemars(rename = "Vcp")]
#[non_exhaustive]
pub struct View {
    /// The context, with its values sorted.
    pub context: Option<Context>,
    /// Its risk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// The constitution that suits it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggested_constitution: Option<Code>,
    /// The emergency in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub emergency: Option<Emergency>,
    /// The CSM-1 token of `profile`, and of any personal state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
    /// The profile.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<FilteredContext>,
    /// The hooks that are active, the higher tiers first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hooks: Vec<Hook>,
    /// When the context or the profile was last stored, in Unix time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updated_at: Option<u64>,
    /// For the person, not for the reader.
    #[serde(skip)]
    pub summary: TransmissionSummary,
}

impl Record {
    /// Applies `update`, and returns the transition if the situation has changed. An emergency that it
    /// raises gets the id `fresh_id`.
    pub fn apply(
        &mut self,
        update: Update,
        fresh_id: &str,
        now: u64,
    ) -> Result<Option<Transition>, UpdateError> {
        let Update { context, mut profile, hooks } = update;
        if let Some(profile) = &mut profile {
            let kept = self.profile.as_ref().and_then(|old| old.private_context.clone());
            profile.private_context = profile.private_context.take().or(kept);
            profile.personal().map_err(|error| error.under("profile"))?;
            if serde_json::to_vec(profile).is_ok_and(|json| json.len() > MAX_PROFILE_BYTES) {
                return Err(FieldError::new("profile", "expected at most 64 KiB").into());
            }
        }
        if hooks.as_ref().is_some_and(|all| {
            all.len() > MAX_HOOKS || all.iter().any(|it| it.tier != Tier::Personal)
        }) {
            let problem = format!(
                "expected at most {MAX_HOOKS}, all of the tier personal; the hard rules are the operator's"
            );
            return Err(FieldError::new("hooks", problem).into());
        }

        let old = self.context.clone().unwrap_or_default();
        let transition = context.as_ref().and_then(|new| Transition::between(&old, new, now));
        let transition = transition.map(|it| it.after(self.context_age(now)));
        if let Some(context) = context {
            self.track_emergency(&old, &context, fresh_id, now)?;
            (self.context, self.context_at) = (Some(context), now);
        }
        if profile.is_some() {
            (self.profile, self.profile_at) = (profile, now);
        }
        self.hooks = hooks.unwrap_or(std::mem::take(&mut self.hooks));
        Ok(transition)
    }

    /// Each new sign of an emergency is a new one, which nobody has confirmed.
    fn track_emergency(
        &mut self,
        old: &Context,
        new: &Context,
        id: &str,
        now: u64,
    ) -> Result<(), UpdateError> {
        let is_new_sign =
            |(of, value)| Risk::of(of, value) == Risk::Critical && !old.has(of, value);
        if new.values().any(is_new_sign) {
            self.alarms.retain(|raised| raised + ALARM_WINDOW > now);
            if self.alarms.len() >= MAX_ALARMS {
                return Err(UpdateError::TooManyEmergencies(self.alarms[0] + ALARM_WINDOW - now));
            }
            self.alarms.push(now);
            self.emergency = Some(Emergency {
                id: id.into(),
                since: now,
                verified: false,
                confirmed_by: None,
                dismissed_by: None,
            });
        }
        self.emergency.take_if(|_| new.risk() != Risk::Critical);
        Ok(())
    }

    /// The emergency that stands.
    pub fn emergency(&self) -> Option<&Emergency> {
        self.emergency.as_ref()
    }

    /// Marks the emergency `id` as confirmed by `party`, whom the caller trusts. `None` if it is not the
    /// one that stands.
    pub fn confirm(&mut self, id: &str, party: &str) -> Option<&Emergency> {
        let emergency = self.emergency.as_mut().filter(|emergency| emergency.id == id)?;
        emergency.verified = true;
        emergency.dismissed_by = None;
        emergency.confirmed_by.get_or_insert_with(|| party.into());
        Some(emergency)
    }

    /// Notes that `party` has found no ground for the emergency `id`. `None` unless that is the one that
    /// stands, and nobody has confirmed it.
    pub fn dismiss(&mut self, id: &str, party: &str) -> Option<&Emergency> {
        let emergency = self.emergency.as_mut().filter(|it| it.id == id && !it.verified)?;
        emergency.dismissed_by.get_or_insert_with(|| party.into());
        Some(emergency)
    }

    /// How many seconds ago the context was stated, if it ever was.
    pub fn context_age(&self, now: u64) -> Option<u64> {
        self.context.as_ref().map(|_| now.saturating_sub(self.context_at))
    }

    /// The context, as it was stored.
    pub fn context(&self) -> Option<&Context> {
        self.context.as_ref()
    }

    /// The profile without its private context, and the number of fields in that.
    pub fn profile(&self) -> Option<(Profile, usize)> {
        let mut profile = self.profile.clone()?;
        let private = profile.private_context.take().map_or(0, |private| private.keys().count());
        Some((profile, private))
    }

    /// The person's own hooks.
    pub fn hooks(&self) -> &[Hook] {
        &self.hooks
    }

    /// The paths of the `hide` entries that name nothing. A misspelt one would leave its field open.
    pub fn idle_hides(&self) -> Vec<String> {
        let Some(profile) = &self.profile else { return Vec::new() };
        let is_private = |name: &str| {
            profile.private_context.iter().flat_map(|it| it.keys()).any(|key| key == name)
        };
        let entries = profile.sharing_settings.iter().flat_map(|(whom, sharing)| {
            sharing.hide.iter().enumerate().map(move |(index, name)| (whom, index, name.trim()))
        });
        let idle = entries.filter(|(_, _, name)| !can_be_hidden(name) && !is_private(name));
        idle.map(|(whom, index, _)| format!("sharing_settings.{whom}.hide[{index}]")).collect()
    }

    /// What `reader` receives `now`, under the operator's `rules` and the person's own hooks.
    pub fn view(&self, reader: Reader<'_>, rules: &[Hook], now: u64) -> Result<View, FieldError> {
        let mut filter = Filter::new(reader, self.profile.as_ref(), now);
        // Personal state can be said in two places, and the later word stands.
        let in_profile =
            self.profile.as_ref().map(Profile::personal).transpose()?.unwrap_or_default();
        let said = self.context.clone().unwrap_or_default();
        let is_later =
            (self.profile_at, said.only_personal().is_empty()) > (self.context_at, false);
        let seen = match !in_profile.is_empty() && is_later {
            true => filter
                .context(&said.with_personal(&in_profile), now.saturating_sub(self.profile_at)),
            false => filter.context(&said, now.saturating_sub(self.context_at)),
        };

        let profile = self.profile.as_ref().map(|profile| filter.profile(profile));
        let token = self.profile.as_ref().zip(profile.as_ref()).map(|(whole, shown)| {
            let shown = Profile {
                public_profile: shown.public.clone(),
                portable_preferences: shown.preferences.clone(),
                constraints: shown.constraints.clone(),
                private_context: None,
                ..whole.clone()
            };
            Token::of(&shown)
                .map(|token| Token { state: Some(seen.only_personal()), ..token }.to_string())
        });
        let flags =
            profile.as_ref().map_or_else(ConstraintFlags::default, |it| it.constraints.clone());
        let mut hooks = evaluate_hooks(rules.iter().chain(&self.hooks), &seen, &flags);
        hooks.retain(|hook| hook.active);

        let context = Some(seen).filter(|seen| self.context.is_some() || !seen.is_empty());
        let risk = context.as_ref().map(Context::risk);
        let emergency = self.emergency.clone().map(|it| Emergency { dismissed_by: None, ..it });
        Ok(View {
            suggested_constitution: context.as_ref().and_then(Context::suggested_constitution),
            emergency: emergency.filter(|_| risk == Some(Risk::Critical)),
            context,
            risk,
            token: token.transpose()?,
            profile,
            hooks,
            updated_at: Some(self.context_at.max(self.profile_at)).filter(|&time| time > 0),
            summary: filter.summary,
        })
    }

    /// The transition between two of the person's situations, as far as `reader` can see one.
    pub fn transition(
        &self,
        reader: Reader<'_>,
        old: &Context,
        new: &Context,
        time: u64,
    ) -> Option<Transition> {
        let mut filter = Filter::new(reader, self.profile.as_ref(), time);
        Transition::between(&filter.context(old, 0), &filter.context(new, 0), time)
    }
}
