//! A publisher's files, with their references to one another made fixed.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use mcp3_dmcp::{Document, DocumentError, Found, Reference, SchemaId, gather};
use mcp3_input::json::{self, MAX_BYTES};
use mcp3_net::{Http, Limits, origin};
use url::Url;

use crate::{files, settings::Config};

const YAML: &str = "it is YAML; convert it to JSON first";
const LIMITS: Limits = Limits { deadline: Duration::from_secs(30), max_bytes: MAX_BYTES };

#[derive(clap::Args)]
pub(crate) struct SourceFlags {
    /// Copy what each $ref to a file or a URL leads to into the schema, so that it can never change
    #[arg(long)]
    bundle: bool,

    /// Go on although the lint has found an error
    #[arg(long)]
    pub(super) no_lint: bool,
}

/// A file, and the id that it is to have.
pub(super) struct Source {
    pub(super) id: SchemaId,
    pub(super) path: PathBuf,
}

pub(super) struct Reader {
    /// Only with `--bundle`.
    http: Option<Http>,
    /// The schemas that are published together, by their files and by their `$id`s.
    together: HashMap<Url, SchemaId>,
}

/// Each `ID.json` or `ID.schema.json` in `folder`, by id.
pub(super) fn in_folder(folder: &Path) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let Some(stem) =
            name.strip_suffix(".json").filter(|_| path.is_file() && !name.starts_with('.'))
        else {
            continue;
        };
        let id = stem.strip_suffix(".schema").unwrap_or(stem).parse();
        let id =
            id.with_context(|| format!("the name of {} is its id; rename it", path.display()))?;
        sources.push(Source { id, path });
    }
    sources.sort_by(|a, b| a.id.as_str().cmp(b.id.as_str()));
    if let Some([a, b]) = sources.windows(2).find(|pair| pair[0].id == pair[1].id) {
        bail!("{} and {} would both have the id {}", a.path.display(), b.path.display(), a.id);
    }
    ensure!(!sources.is_empty(), "there is no .json file in {}", folder.display());
    Ok(sources)
}

/// For `-`, a file in the current folder.
fn location(path: &Path) -> Result<Url> {
    let absolute = std::path::absolute(path)?;
    let url =
        Url::from_file_path(&absolute).map_err(|()| anyhow!("{} has no URL", path.display()))?;
    // This takes out each `..`, as resolving a reference does.
    Ok(url.as_str().parse()?)
}

impl Reader {
    pub(super) fn new(flags: &SourceFlags, config: &Config, together: &[Source]) -> Result<Self> {
        let mut known = HashMap::new();
        for Source { id, path } in together {
            let schema = json::parse(&files::read(path)?).unwrap_or_default();
            let stated = schema["$id"].as_str().or(schema["id"].as_str()).unwrap_or_default();
            let stated = stated.trim_end_matches('#').parse().ok();
            known.extend([location(path)?].into_iter().chain(stated).map(|url| (url, id.clone())));
        }
        Ok(Self { http: flags.bundle.then(|| config.guarded()).transpose()?, together: known })
    }

    /// The text to publish, as UTF-8 with LF line ends, so that its CID does not depend on the editor.
    pub(super) async fn read(&self, path: &Path) -> Result<String> {
        let text = files::read_text(path)?;
        let gathered = match json::parse(text.as_bytes()) {
            Ok(schema) => self.gather(schema, &text, path).await,
            Err(_) if is_yaml(path) => Err(anyhow!(YAML)),
            Err(error) => Err(error.into()),
        };
        Ok(gathered.with_context(|| format!("cannot use {}", path.display()))?.unwrap_or(text))
    }

    async fn gather(
        &self,
        schema: serde_json::Value,
        text: &str,
        path: &Path,
    ) -> Result<Option<String>> {
        let mut absent = None;
        let find = async |url: &Url| {
            let found = self.find(url).await.map_err(|error| format!("{error:#}"))?;
            if matches!(found, Found::Nothing) && url.scheme() == "file" {
                absent = url.to_file_path().ok();
            }
            Ok(found)
        };
        let gathered = gather(schema, location(path)?, find).await?.map(|it| format!("{it:#}\n"));
        if gathered.is_some() {
            // It is written out again, so it must hold no number that would change.
            json::parse_exact(text.as_bytes())?;
        }
        if let Some(file) = absent.filter(|_| self.http.is_some())
            && names_a_file(gathered.as_deref().unwrap_or(text))
        {
            bail!("it refers to {}, which is not there", file.display());
        }
        Ok(gathered)
    }

    async fn find(&self, url: &Url) -> Result<Found> {
        if let Some(id) = self.together.get(url) {
            return Ok(Found::Id(id.clone()));
        }
        let Some(http) = &self.http else { return Ok(Found::Nothing) };
        let bytes = match url.scheme() {
            "file" => match url.to_file_path().ok().filter(|path| path.is_file()) {
                Some(path) => files::read(&path)?,
                None => return Ok(Found::Nothing),
            },
            "http" | "https" => {
                let request = http
                    .get(url.clone())
                    .header("accept", "application/schema+json, application/json, */*");
                let reply = http.send(request, LIMITS).await.with_context(|| origin(url))?;
                ensure!(reply.status == 200, "{} answers {}", origin(url), reply.status);
                reply.body.into()
            }
            _ => return Ok(Found::Nothing),
        };
        match json::parse_exact(&bytes) {
            Err(_) if is_yaml(Path::new(url.path())) => bail!(YAML),
            document => Ok(Found::Document(document?)),
        }
    }
}

fn is_yaml(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| ["yaml", "yml"].iter().any(|yaml| it.eq_ignore_ascii_case(yaml)))
}

/// Whether a schema still has a reference that was meant for a file. `a.json` would pass for an id.
fn names_a_file(text: &str) -> bool {
    match Document::parse(text.as_bytes()) {
        Ok(document) => document.references().iter().any(is_like_a_file),
        Err(error) => matches!(error, DocumentError::Reference { .. }),
    }
}

pub(super) fn is_like_a_file(reference: &Reference) -> bool {
    matches!(reference, Reference::Id(id) if id.ends_with(".json"))
}
