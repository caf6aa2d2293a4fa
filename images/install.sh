#!/bin/sh
# Builds our tools and the crates that translations and runners link to, offline, into the folder given.
# It runs in a copy of this folder to which `cargo vendor` has added vendor/ and vendor.toml.
set -eu
tools=$1
mkdir -p .cargo && cp vendor.toml .cargo/config.toml
cargo build --release --offline --locked \
  -p supervisor -p agent -p search -p cando2 -p translation-crates -p libc -p serde_json
cargo build --profile parser --offline --locked -p unsafety

mkdir -p "$tools/deps"
cp target/release/supervisor target/release/meter target/release/agent target/release/search \
  target/parser/unsafety target/release/*.rlib "$tools"
sh search/runtime/build.sh "$tools"
sh recorder/build.sh "$tools"
cc -O2 -Wall -Wextra -Werror -fPIC -fvisibility=hidden -c unsafety/runtime/visits.c -o "$tools/visits.o"
cc -O2 -Wall -Wextra -Werror -fPIC -c search/runner/entry.c -o "$tools/runner-entry.o"
find target/release/deps \( -name '*.rlib' -o -name '*.so' -o -name '*.dylib' \) -exec cp {} "$tools/deps" \;
libc=$(grep -A 1 '^name = "libc"' Cargo.lock | sed -n 's/^version = "\(.*\)"/\1/p')
echo "$(rustc -V | cut -d ' ' -f 1,2), libc $libc, $(rustc --print host-tuple)" > "$tools/toolchain"
clippy-driver -W help | grep -E '^ *clippy::(correctness|suspicious|complexity|perf|style) ' > "$tools/lint-groups"
chmod -R a+rX "$tools"
