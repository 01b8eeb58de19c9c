//! Private keys. They come from a keystore, a variable or the data folder, and never from a flag.

use std::{
    io::{ErrorKind, IsTerminal},
    path::{Path, PathBuf},
};

use alloy_primitives::Address;
use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Result, anyhow, bail, ensure};
use mcp3_gateway::RemoteSigner;
use mcp3_input::ed25519::SecretKey;
use mcp3_mettle::SigningKey;
use serde_json::Value;

use crate::{
    files,
    settings::{Config, secret},
};

pub(crate) const METTLE_KEY: &str = "METTLE_VCP_SIGNING_KEY";
const METTLE_FILE: &str = "mettle.key";
const PASSWORD: &str = "MCP3_KEYSTORE_PASSWORD";

/// The key of a publisher or a subject.
#[derive(clap::Args)]
pub(crate) struct WalletFlags {
    /// Sign with this keystore. Its password is asked for, or read from MCP3_KEYSTORE_PASSWORD.
    /// Without one, the key is read from MCP3_PRIVATE_KEY
    #[arg(long, env = "MCP3_KEYSTORE", value_name = "FILE")]
    keystore: Option<PathBuf>,
}

impl WalletFlags {
    pub(crate) fn signer(&self) -> Result<PrivateKeySigner> {
        let key =
            given(self.keystore.clone().map(files::expand_home).as_deref(), "MCP3_PRIVATE_KEY")?;
        key.context("no key to sign with; pass --keystore FILE or set MCP3_PRIVATE_KEY")
    }
}

/// The key in `keystore`, or else in the environment variable, if either is given.
pub(crate) fn given(keystore: Option<&Path>, variable: &str) -> Result<Option<PrivateKeySigner>> {
    match (keystore, std::env::var_os(variable).filter(|key| !key.is_empty())) {
        (Some(path), _) => unlock(path)
            .with_context(|| format!("cannot open the keystore {}", path.display()))
            .map(Some),
        (None, Some(key)) => parse(&key.to_string_lossy(), variable).map(Some),
        (None, None) => Ok(None),
    }
}

/// The gateway's signing key, unless it is the one in the data folder.
pub(crate) fn of_the_gateway(config: &Config) -> Result<Option<mcp3_gateway::SigningKey>> {
    let local = || given(config.keystore.as_deref(), "MCP3_SIGNER_KEY");
    match (&config.signer_url, config.signer_address) {
        (None, None) => Ok(local()?.map(Into::into)),
        (Some(url), Some(address)) => {
            ensure!(
                config.keystore.is_none() && secret("MCP3_SIGNER_KEY").is_none(),
                "there is both a remote signer and a keystore or MCP3_SIGNER_KEY; give only one"
            );
            Ok(Some(mcp3_gateway::SigningKey::Remote(RemoteSigner::new(url.clone(), address)?)))
        }
        _ => bail!("a remote signer needs both --signer-url and --signer-address"),
    }
}

pub(crate) fn generated_file(data_dir: &Path) -> PathBuf {
    data_dir.join("signer.key")
}

/// The signing key in the data folder, which is made on first use.
pub(crate) fn generated(data_dir: &Path) -> Result<PrivateKeySigner> {
    let path = generated_file(data_dir);
    parse(&kept(data_dir, &path, "signing key")?, &path.display().to_string())
}

/// Puts a new signing key in the data folder. The old one stays beside it, under its address.
pub(crate) fn regenerate(data_dir: &Path, old: Address) -> Result<PrivateKeySigner> {
    let (path, new) = (generated_file(data_dir), PrivateKeySigner::random());
    files::replace_key(&data_dir.join(format!("signer-{old}.key")), &files::read_text(&path)?)?;
    files::replace_key(&path, &format!("{}\n", new.to_bytes())).map(|()| new)
}

/// The text of a key file in the data folder, which gets 32 random bytes if it is not there.
pub(crate) fn kept(data_dir: &Path, path: &Path, what: &str) -> Result<String> {
    kept_or(data_dir, path, what, || format!("{}\n", PrivateKeySigner::random().to_bytes()))
}

/// The Ed25519 key in `path`, which is made if it is not there.
pub(crate) fn kept_ed25519(path: &Path, what: &str) -> Result<SecretKey> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let pem = kept_or(folder, path, what, || SecretKey::from_seed(rand::random()).to_pem())?;
    SecretKey::from_pem(&pem).with_context(|| format!("cannot use {}", path.display()))
}

/// The key with which a gateway signs METTLE credentials.
pub(crate) fn mettle(data_dir: &Path) -> Result<SigningKey> {
    mettle_key(&data_dir.join(METTLE_FILE))
}

/// The key for self-signed credentials. Its file is not the gateway's, which would accept them as its own.
pub(crate) fn self_signing(data_dir: &Path) -> Result<SigningKey> {
    mettle_key(&data_dir.join("mettle-self.key"))
}

fn mettle_key(path: &Path) -> Result<SigningKey> {
    match secret(METTLE_KEY) {
        Some(pem) => SecretKey::from_pem(&pem).with_context(|| format!("cannot use {METTLE_KEY}")),
        None => kept_ed25519(path, "METTLE key"),
    }
    .map(SigningKey)
}

/// Puts a new METTLE key in the data folder. The old one is of no more use, and is not kept.
pub(crate) fn regenerate_mettle(data_dir: &Path) -> Result<SigningKey> {
    let (path, key) = (data_dir.join(METTLE_FILE), SecretKey::from_seed(rand::random()));
    files::replace_key(&path, &key.to_pem()).map(|()| SigningKey(key))
}

fn kept_or(data_dir: &Path, path: &Path, what: &str, make: fn() -> String) -> Result<String> {
    if !path.exists() {
        files::private_folder(data_dir)?;
        let key = make();
        match files::staged(data_dir, &key).and_then(|file| Ok(file.persist_noclobber(path)?)) {
            Ok(_) => tracing::info!("generated a {what} in {}; back it up", path.display()),
            // Another process made it first.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => {
                return Err(error).with_context(|| format!("cannot write {}", path.display()));
            }
        }
    }
    #[cfg(unix)]
    ensure!(
        std::os::unix::fs::MetadataExt::mode(&path.metadata()?) & 0o077 == 0,
        "other users can read the {what}; run `chmod 600 {}`",
        path.display()
    );
    files::read_text(path)
}

/// The parser's own message is dropped, because it quotes the key.
fn parse(text: &str, origin: &str) -> Result<PrivateKeySigner> {
    let key = text.trim().to_ascii_lowercase().parse();
    key.map_err(|_| anyhow!("{origin} does not hold a private key: expected 64 hex digits"))
}

fn unlock(path: &Path) -> Result<PrivateKeySigner> {
    let mut keystore = mcp3_input::json::parse(&files::read(path)?)?;
    let fields = keystore.as_object_mut().context("it is not a JSON object")?;
    // ethers writes the key with a capital.
    if let Some(crypto) = fields.remove("Crypto") {
        fields.insert("crypto".into(), crypto);
    }
    check_shape(&keystore["crypto"])?;

    let password = match std::env::var(PASSWORD) {
        Ok(password) => password,
        Err(_) if std::io::stdin().is_terminal() => {
            rpassword::prompt_password("Keystore password: ")?
        }
        Err(_) => bail!("there is no terminal to ask for its password; set {PASSWORD}"),
    };
    // The library reads only from a path, and only plain UTF-8.
    let clean = files::staged(&std::env::temp_dir(), &keystore.to_string())?;
    PrivateKeySigner::decrypt_keystore(clean.path(), password).map_err(|error| {
        match error.to_string() {
            cause if cause.contains("Mac Mismatch") => anyhow!("the password is wrong"),
            cause => anyhow!(cause),
        }
    })
}

/// The library panics on a short key or IV, and would allocate whatever scrypt is told to.
fn check_shape(crypto: &Value) -> Result<()> {
    let (kdf, iv) = (&crypto["kdfparams"], crypto["cipherparams"]["iv"].as_str());
    ensure!(
        kdf["dklen"] == 32 && iv.is_some_and(|iv| iv.len() == 32),
        "it is not a version 3 keystore"
    );
    let factor = |name: &str| kdf[name].as_u64().unwrap_or(1);
    let work = ["n", "r", "p"].map(factor).into_iter().fold(1, u64::saturating_mul);
    ensure!(
        work <= 1 << 24 && factor("c") <= 1 << 24,
        "its key derivation is too costly to be genuine"
    );
    Ok(())
}
