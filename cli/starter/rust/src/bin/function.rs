//! Every Lambda function in `template.yaml`. Its environment tells it which one it is.

use orbit_hooks_app::lambda;
use orbit_hooks_handlers::{config, include_config};

#[tokio::main(flavor = "current_thread")]
async fn main() -> lambda::Exit {
    lambda::run(voice_agent::app().with(config(include_config!()?))).await
}
