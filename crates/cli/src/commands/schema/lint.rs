//! `mcp3 schema lint`, and the same checks before a schema is stored or published.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use mcp3_dmcp::{Bundle, Document, Finding, Level, Reference};
use mcp3_indexer::fetch::Content;
use serde::Serialize;

use super::source::{Reader, Source, SourceFlags, in_folder};
use crate::{
    Invocation,
    output::{Outcome, Refusal},
    settings::IpfsFlags,
};

const DEADLINE: Duration = Duration::from_secs(10);
/// A file with none of these accepts everything, and is more likely an instance than a schema.
const RULES: &[&str] =
    &["$schema", "$ref", "$defs", "type", "properties", "enum", "const", "allOf", "anyOf", "oneOf"];

#[derive(clap::Args)]
#[command(mut_arg("no_lint", |flag| flag.hide(true)))]
pub(crate) struct Args {
    /// A JSON Schema, a folder of them, or - for standard input
    path: PathBuf,

    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

#[derive(Serialize)]
struct Located {
    file: String,
    #[serde(flatten)]
    finding: Finding,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.ipfs.apply(&mut config);
    let together = if args.path.is_dir() { in_folder(&args.path)? } else { Vec::new() };
    let reader = Reader::new(&args.source, &config, &together)?;
    let mut paths: Vec<&Path> = together.iter().map(|source| &*source.path).collect();
    paths.extend(together.is_empty().then_some(&*args.path));
    let mut documents = Vec::new();
    for path in &paths {
        documents.push(parse(&Content::of(reader.read(path).await?.into()), path)?);
    }

    let ids = together.iter().map(|Source { id, .. }| id.as_str());
    let known: Vec<_> = ids.zip(&documents).collect();
    let mut found = Vec::new();
    let mut lines = Vec::new();
    for (path, document) in paths.into_iter().zip(&documents) {
        warn_of_an_instance(document, path, call);
        for finding in findings(&bundle_among(document, &known), path)? {
            lines.push(line(&finding, path));
            found.push(Located { file: path.display().to_string(), finding });
        }
    }
    let is_clean = found.iter().all(|it| it.finding.level == Level::Note);
    let text = if lines.is_empty() { "No findings.".into() } else { lines.join("\n") };
    call.output.print(&serde_json::json!({ "findings": found }), text)?;
    Ok(Outcome::of(is_clean))
}

/// A record is for ever, so this asks more than an indexer does: its transaction must be well formed.
pub(super) fn parse(content: &Content, path: &Path) -> Result<Document> {
    let parse = || -> Result<Document> {
        let document = content.document()?;
        document.template()?;
        Ok(document)
    };
    parse().with_context(|| format!("cannot use {}", path.display()))
}

pub(super) fn warn_of_an_instance(document: &Document, path: &Path, call: &Invocation) {
    if !RULES.iter().any(|keyword| document.as_value().get(keyword).is_some()) {
        call.output.remark(format_args!(
            "warning: {} has no $schema, type or properties; is it a JSON Schema?",
            path.display()
        ));
    }
}

/// `root`, with those of `known` that it refers to, directly or not.
pub(super) fn bundle_among(root: &Document, known: &[(&str, &Document)]) -> Bundle {
    let mut bundle = Bundle::new(root.clone());
    let mut left = known.to_vec();
    let mut wanted = root.references().to_vec();
    while let Some(reference) = wanted.pop() {
        if let Some(place) =
            left.iter().position(|(id, _)| reference == Reference::Id((*id).into()))
        {
            let (_, document) = left.swap_remove(place);
            wanted.extend_from_slice(document.references());
            bundle.add(reference, document.clone());
        }
    }
    bundle
}

pub(super) fn findings(bundle: &Bundle, path: &Path) -> Result<Vec<Finding>> {
    let started = Instant::now();
    let findings = bundle.lint(move || started.elapsed() > DEADLINE);
    findings.with_context(|| format!("cannot use {}", path.display()))
}

fn line(Finding { level, pointer, message, .. }: &Finding, path: &Path) -> String {
    let level = format!("{level:?}").to_lowercase();
    let place = if pointer.is_empty() { String::new() } else { format!("#{pointer}") };
    format!("{level}: {}{}: {message}", path.display(), mcp3_input::label::escape(&place))
}

/// Tells of `findings`, and fails for an error. Returns whether any is worth a second thought.
pub(super) fn report(
    findings: &[Finding],
    path: &Path,
    flags: &SourceFlags,
    call: &Invocation,
) -> Result<bool> {
    if let Some(error) = findings.iter().find(|it| it.level == Level::Error && !flags.no_lint) {
        let detail = line(error, path).replacen("error: ", "", 1);
        return Err(Refusal::new("schema_unusable", detail).into());
    }
    let (notes, graver): (Vec<_>, Vec<_>) = findings.iter().partition(|it| it.level == Level::Note);
    for finding in &graver {
        call.output.remark(line(finding, path));
    }
    match notes[..] {
        [] => {}
        [only] => call.output.remark(line(only, path)),
        [first, ..] => call.output.remark(format_args!(
            "{}; `mcp3 schema lint` lists {} more",
            line(first, path),
            notes.len() - 1
        )),
    }
    Ok(!graver.is_empty())
}
