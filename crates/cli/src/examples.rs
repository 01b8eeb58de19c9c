//! The examples under each command's `--help`.

use clap::Command;

/// Each is shown for every command that it starts with.
const EXAMPLES: &[&str] = &[
    "dev",
    "init --rpc-url https://node.example",
    "doctor --rpc-url https://node.example",
    "serve --rpc-url https://node.example --ipfs-gateway https://ipfs.example",
    "index --once --rpc-url https://node.example",
    "schema add greeting.json",
    "schema publish greeting greeting.json --keystore key.json --rpc-url https://node.example",
    "schema publish schemas --bundle --domain example.com --keystore key.json --rpc-url https://node.example",
    "schema lint greeting.json",
    "schema from-abi out/Vault.sol/Vault.json deposit",
    "registry deploy --keystore key.json --rpc-url https://node.example",
    "schema resolve erc20-mcp@latest",
    "schema list token --tag intent",
    "schema validate erc20-mcp intent.json",
    "schema tx erc20-mcp intent.json",
    "check sample.eth rule.json",
    r#"check sample.eth '{"token":"native","min":"0.5"}'"#,
    "context sample.eth --scopes read.tokens,read.dao",
    "verify mco.json --signed-by gateway --trust 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266",
    "withhold mco.json wallet",
    "grant add app.example --scopes read.vcp --for 30d",
    "grant revoke app.example",
    "mandate add agent.example limits.json",
    "mandate list",
    "delegate add --scopes read.dao --for 1d",
    "me audit",
    "me close read.tokens",
    "me erase --yes --keep-closed",
    "key create --audience app.example",
    "signer rotate",
    "data-key rotate",
    "backup backups/monday --keys-to /media/vault/monday",
    "vcp parse space=home",
    "vcp set space=home company=children",
    "vcp preview app.example --fields noise_mode",
    "vcp evaluate spend.json",
    "mettle verify --basic -- python3 agent.py",
    "mettle verify --full --agent-url http://127.0.0.1:11434/v1 --model llama3.3",
    "mettle verify --full --hosted --sign-in -- ./agent",
    "mettle check mettle.jwt --key mettle.pub.pem",
    "mettle attach mettle.jwt",
    "mcp --gateway https://gateway.example",
    "openapi",
    "completions zsh",
];

/// `root`, with examples under it and its subcommands.
pub(crate) fn added_to(root: Command) -> Command {
    let tour = [
        "mcp3 dev",
        "mcp3 schema resolve erc20-mcp",
        "mcp3 context sample.eth --scopes read.tokens",
    ];
    root.after_help(format!("Examples:\n  {}", tour.join("\n  ")))
        .mut_subcommands(|command| add(command, ""))
}

fn add(command: Command, parents: &str) -> Command {
    let path = format!("{parents}{} ", command.get_name());
    let own = EXAMPLES.iter().filter(|example| format!("{example} ").starts_with(&path));
    let lines: String = own.map(|example| format!("\n  mcp3 {example}")).collect();
    let command =
        if lines.is_empty() { command } else { command.after_help(format!("Examples:{lines}")) };
    command.mut_subcommands(|command| add(command, &path))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_example_parses() {
        let root = added_to(crate::Cli::command());
        for command in root.get_subcommands() {
            assert!(command.get_after_help().is_some(), "{} has none", command.get_name());
        }
        for example in EXAMPLES {
            let parsed = root.clone().try_get_matches_from(format!("mcp3 {example}").split(' '));
            assert_eq!(parsed.err().map(|error| error.to_string()), None, "{example}");
        }
    }
}
