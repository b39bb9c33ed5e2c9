//! Every Lambda function in `template.yaml`. Its environment tells it which one it is.

use orbit_hooks_app::{App, lambda};
use orbit_hooks_handlers::{config, include_config, standard};

#[tokio::main(flavor = "current_thread")]
async fn main() -> lambda::Exit {
    lambda::run(App::new().with(standard()).with(config(include_config!()?))).await
}
