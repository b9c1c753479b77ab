//! `palpa token`: lets someone into a server that has the same secret.

use anyhow::ensure;
use serde_json::json;

use crate::access::{Grant, Keys, Role, SECRET_VARIABLE};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_enum)]
    role: Role,
    /// Whose it is. Tokens of one name share a history
    #[arg(long)]
    name: Option<String>,
    /// The only session that it is good for
    #[arg(long, value_name = "ID")]
    session: Option<String>,
    /// How long it lasts
    #[arg(long, default_value_t = 12.0)]
    hours: f64,
    /// The server's address, to print a link in place of the token
    #[arg(long)]
    url: Option<String>,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let keys = Keys::from_environment()?;
    ensure!(!keys.is_open, "{SECRET_VARIABLE} is not set: set it to the server's own");
    let grant = Grant::new(args.role, args.name.as_deref(), args.session, args.hours)
        .map_err(anyhow::Error::msg)?;
    let token = keys.sign(&grant);
    let link = args.url.map(|url| format!("{}/#token={token}", url.trim_end_matches('/')));
    let summary = json!({ "token": token, "token_id": grant.token_id, "expires_unix_s": grant.expires_unix_s, "link": link });
    output.print(&summary, link.as_ref().unwrap_or(&token))
}
