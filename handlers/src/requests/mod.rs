//! What every request to a user's own URL shares: the client, the templates and access tokens.

mod access_tokens;
mod check;
mod client;
mod template;

pub use self::client::retry_after;
pub(crate) use self::{
    access_tokens::{AccessTokens, access_token},
    check::{ANY, header_problems, refuse_tags, template_problems, unknown_variable, url_problems},
    client::{Client, Reply, SendError},
    template::{
        LoadedSecrets, TEXT, URL, Variables, broken, load_secrets, secret_function, set_basic_auth,
        set_body, set_form, set_header, url_with_secrets,
    },
};
