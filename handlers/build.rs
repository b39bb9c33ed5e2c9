//! `include_dir!` does not tell cargo about the files that it reads.

fn main() {
    println!("cargo::rerun-if-changed=src/desk/templates");
    println!("cargo::rerun-if-changed=src/desk/assets");
}
