//! The Lambda function.

use orbit_hooks_app::lambda;

#[tokio::main(flavor = "current_thread")]
async fn main() -> lambda::Exit {
    lambda::run(bike_shop::app()).await
}
