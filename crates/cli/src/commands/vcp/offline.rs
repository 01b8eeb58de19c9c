//! The `mcp3 vcp` commands that need no gateway.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use anyhow::Result;
use mcp3_indexer::unix_now;
use mcp3_vcp::{
    Bounded, Code, Context, Gestalt, Record, Update, from_json,
    privacy::Reader,
    profile::Profile,
    state::{Handlers, Transition},
    token::{LEGEND, Token},
    vocabulary,
};
use serde_json::{Value, json};

use crate::{
    Invocation, files,
    output::{Refusal, fields, items, listed, members, plain, table},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a context, and print its canonical form and risk level
    Parse(Words),
    /// Say in words what a context means
    Explain(Words),
    /// Take place, company, state and other telling parts out of a context
    #[command(alias = "anonymize")]
    Anonymise(Words),
    /// Replace a context's telling values with broader ones
    #[command(alias = "generalize")]
    Generalise(Words),
    /// List every dimension and value
    Values,
    /// Explain a constitution's compact code
    Code {
        /// Such as N5+F
        code: String,
    },
    /// Show the transitions that a series of contexts makes
    Transitions {
        /// Each in quotes
        #[arg(required = true, value_name = "CONTEXT")]
        contexts: Vec<String>,
    },
    /// Make a gestalt token of a context and an agent's Interiora state, or read one
    Gestalt {
        /// A context, or a token that starts with GESTALT:
        text: String,
        /// Such as 'CD:7 DP:8|TF:9 AF:1'
        #[arg(long, default_value = "", hide_default_value = true)]
        interiora: String,
        /// From 0 to 1
        #[arg(long, default_value = "0.7", value_parser = unit)]
        coherence: Bounded<0, 1>,
        /// From 0 to 1
        #[arg(long, default_value = "0.7", value_parser = unit)]
        mutuality: Bounded<0, 1>,
    },
    /// Write a profile as a CSM-1 token, as a platform with no consent would get it
    Token {
        /// The profile as JSON, or - for standard input
        file: PathBuf,
        /// Write all of it instead, with private categories and personal state
        #[arg(long)]
        private: bool,
        /// Draw a box around it
        #[arg(long)]
        boxed: bool,
    },
    /// Read a CSM-1 token
    Decode {
        /// The token, or - for standard input
        file: PathBuf,
    },
    /// Say what a token's emoji mean
    Legend,
}

#[derive(clap::Args)]
pub(crate) struct Words {
    /// A wire string such as '📍🏡|👥👶', or names such as space=home company=children
    #[arg(required = true, value_name = "CONTEXT")]
    words: Vec<String>,
}

fn unit(text: &str) -> Result<Bounded<0, 1>, String> {
    text.parse().unwrap_or(f64::NAN).try_into()
}

/// Input that is not what it should be is a negative verdict.
pub(super) fn checked<T>(code: &str, result: Result<T, impl Display>) -> Result<T> {
    Ok(result.map_err(|error| Refusal::new(&format!("invalid_vcp_{code}"), error))?)
}

pub(super) fn context(words: &[String]) -> Result<Context> {
    checked("context", words.join(" ").parse())
}

pub(super) fn transitions<'a>(transitions: impl Iterator<Item = &'a Value>) -> String {
    let change = |(name, change): (&String, &Value)| {
        let side =
            |key| Some(listed(&change[key])).filter(|it| !it.is_empty()).unwrap_or("none".into());
        format!("{name}: {} to {}", side("from"), side("to"))
    };
    let action = |action: &Value| {
        [plain(&action["action"]), plain(&action["code"])].join(" ").trim().to_owned()
    };
    let row = |it: &Value| {
        let mut changes: Vec<_> =
            it["changes"].as_object().into_iter().flatten().map(change).collect();
        changes
            .extend(it.get("implausible").map(|rules| format!("implausible: {}", listed(rules))));
        [
            plain(&it["severity"]),
            items(&it["actions"]).map(action).collect::<Vec<_>>().join(", "),
            changes.join("; "),
        ]
    };
    table(["severity", "actions", "changes"], &transitions.map(row).collect::<Vec<_>>())
}

pub(super) fn run(command: Command, call: &Invocation) -> Result<()> {
    let out = call.output;
    let blurred = |context: Context| {
        out.print(&json!({ "canonical": context, "risk": context.risk() }), &context)
    };
    match command {
        Command::Parse(Words { words }) => {
            let all = context(&words)?.describe();
            out.print(
                &all,
                members(
                    &all,
                    &["canonical", "risk", "names", "suggested_constitution", "derived_state"],
                ),
            )
        }
        Command::Explain(Words { words }) => {
            let context = context(&words)?;
            let mut lines = context.explain();
            lines.push(format!("The risk is {}.", context.risk()));
            lines.extend(
                context
                    .suggested_constitution()
                    .map(|code| format!("The constitution {code} suits it.")),
            );
            out.print(&context.describe(), lines.join("\n"))
        }
        Command::Anonymise(Words { words }) => blurred(context(&words)?.anonymised()),
        Command::Generalise(Words { words }) => blurred(context(&words)?.generalised()),
        Command::Values => {
            let (all, names) = (vocabulary(), |it: &Value| {
                items(&it["values"]).map(|value| plain(&value["name"])).collect::<Vec<_>>()
            });
            let dimensions = items(&all["situation"]).chain(items(&all["personal"]));
            out.print(
                &all,
                fields(
                    dimensions
                        .map(|it| (it["name"].as_str().unwrap_or_default(), names(it).join(" "))),
                ),
            )
        }
        Command::Code { code } => {
            let parts = checked("code", code.parse::<Code>())?.describe();
            out.print(
                &parts,
                members(
                    &parts,
                    &[
                        "canonical",
                        "persona_name",
                        "adherence",
                        "scope_names",
                        "namespace",
                        "version",
                    ],
                ),
            )
        }
        Command::Transitions { contexts } => {
            let mut old = mcp3_vcp::Context::default();
            let mut found = Vec::new();
            for text in contexts {
                let new = context(&[text])?;
                let transition = Transition::between(&old, &new, unix_now());
                found.extend(transition.map(|it| json!(Handlers::default().handle(it))));
                old = new;
            }
            out.print(&json!({ "transitions": found }), transitions(found.iter()))
        }
        Command::Gestalt { text, interiora, coherence, mutuality } => {
            let gestalt = match text.trim_start().starts_with("GESTALT") {
                true => checked("gestalt", text.parse())?,
                false => Gestalt::correlate(
                    context(&[text])?,
                    checked("gestalt", interiora.parse())?,
                    coherence,
                    mutuality,
                ),
            };
            let mut result = json!(gestalt);
            result["token"] = gestalt.to_string().into();
            out.print(&result, format_args!("{gestalt}\n\n{}", gestalt.interpret()))
        }
        Command::Token { file, private, boxed } => {
            let (token, summary) = token(&file, private)?;
            let mut result = json!({ "token": token.to_string(), "fields": token });
            result["summary"] = summary;
            out.print(&result, if boxed { token.boxed() } else { token.to_string() })
        }
        Command::Decode { file } => {
            out.document(&checked("token", files::read_text(&file)?.parse::<Token>())?)
        }
        Command::Legend => {
            let legend =
                LEGEND.map(|(emoji, meaning)| json!({ "emoji": emoji, "meaning": meaning }));
            out.print(
                &legend,
                LEGEND.map(|(emoji, meaning)| format!("{emoji}  {meaning}")).join("\n"),
            )
        }
    }
}

/// A profile's token, and the summary of what a filtered one holds.
fn token(file: &Path, private: bool) -> Result<(Token, Value)> {
    let mut profile: Profile = checked("profile", from_json(files::read_json(file)?))?;
    let (mut record, mut update, now) = (Record::default(), Update::default(), unix_now());
    update.profile = Some(profile.clone());
    checked("profile", record.apply(update, "", now))?;
    if private {
        // With the flags that private context raises, as every token that leaves has them.
        let constraints =
            record.view(Reader::Subject, &[], now)?.profile.map(|shown| shown.constraints);
        profile.constraints = constraints.unwrap_or(profile.constraints);
        return Ok((checked("profile", Token::of(&profile))?, Value::Null));
    }
    let view = record.view(Reader::Audience { id: "", manifest: None, consents: &[] }, &[], now)?;
    Ok((view.token.unwrap_or_default().parse()?, json!(view.summary)))
}
