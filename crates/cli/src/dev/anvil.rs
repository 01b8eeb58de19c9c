//! A local chain that ends when we do.

use std::{
    path::PathBuf,
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, ChildStdin},
};
use url::Url;

/// The version that the project's own tests run against.
const NPM_PACKAGE: &str = "@foundry-rs/anvil@1.7.1";
/// Long enough for npx to download it.
const START_DEADLINE: Duration = Duration::from_secs(300);

/// Runs its arguments, and ends its whole process group once its standard input closes. The kernel
/// closes that pipe however we end, `kill -9` included, and the group takes in npx's children.
const WATCHDOG: &str =
    r#"exec 3<&0; (read -r _ <&3; kill 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-"#;

pub(super) struct Anvil {
    pub(super) url: Url,
    process: Child,
    lifeline: Option<ChildStdin>,
}

/// Where `program` is on PATH.
pub(super) fn find(program: &str) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| path.is_file())
}

impl Anvil {
    pub(super) async fn start(port: u16) -> Result<Self> {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WATCHDOG, "anvil"]);
        match (find("anvil"), find("npx")) {
            (Some(anvil), _) => command.arg(anvil),
            (None, Some(npx)) => {
                tracing::info!("anvil is not on PATH; running {NPM_PACKAGE} through npx");
                command.arg(npx).args(["--yes", "--ignore-scripts", NPM_PACKAGE])
            }
            (None, None) => bail!("neither anvil nor npx is on PATH; install Foundry or Node.js"),
        };
        command
            .args(["--host", "127.0.0.1", "--port", &port.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);

        let mut process =
            tokio::process::Command::from(command).spawn().context("cannot start anvil")?;
        let lifeline = process.stdin.take();
        let mut output = BufReader::new(process.stdout.take().context("anvil has no output")?);
        let listening = async {
            let mut line = String::new();
            while output.read_line(&mut line).await? > 0 {
                if let Some(address) = line.trim().strip_prefix("Listening on ") {
                    return Ok(Url::parse(&format!("http://{address}"))?);
                }
                line.clear();
            }
            bail!("anvil ended before it was listening; its reason is above")
        };
        let url = tokio::time::timeout(START_DEADLINE, listening)
            .await
            .context("anvil did not start within 5 minutes")??;
        // It logs every call, and would block on a full pipe.
        tokio::spawn(async move { tokio::io::copy(&mut output, &mut tokio::io::sink()).await });
        Ok(Self { url, process, lifeline })
    }

    /// Completes if anvil ends by itself.
    pub(super) async fn ended(&mut self) {
        let _ = self.process.wait().await;
    }

    pub(super) async fn stop(mut self) {
        drop(self.lifeline.take());
        let _ = tokio::time::timeout(Duration::from_secs(5), self.ended()).await;
    }
}
