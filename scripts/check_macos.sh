#!/usr/bin/env bash
# Type-checks the library and the command for Apple silicon, on any machine. It links and runs nothing.
# Arguments go to `cargo check`: `--workspace --features default` adds the rest, which has no code for one system.
set -euo pipefail
cd "$(dirname "$0")/.."

target=aarch64-apple-darwin
# A standard library fits only its own compiler, so conda-forge gives both.
version=1.96.0
toolchain=$PWD/target/rust-$version

if [ ! -d "$(rustc --print target-libdir --target $target)" ]; then
    if [ ! -d "$toolchain/lib/rustlib/$target" ] &&
        ! micromamba create --yes --quiet --no-deps --prefix "$toolchain" --channel conda-forge \
            {rust,rust-std-"$(rustc --print host-tuple)",rust-std-$target}=$version; then
        echo "SKIPPED: the code was not checked for macOS. That needs micromamba, or: rustup target add $target" >&2
        exit 0
    fi
    export PATH=$toolchain/bin:$PATH
fi

# A check needs no C library, so `true` stands in for the compiler and the archiver.
CC_aarch64_apple_darwin=true AR_aarch64_apple_darwin=true SDKROOT=/ \
    cargo check --locked --target $target --target-dir target/macos --no-default-features --features cli "$@"
