# Where no image can be pulled, bench passes a BASE made from the machine's own packages and toolchain, and a context
# that holds vendor/ already. The steps that need a network then have nothing to do.
ARG BASE=rust:1.95.0-slim-bookworm
FROM ${BASE}
ENV PATH=/usr/local/cargo/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

# src/sandbox/docker/local-base.ts has the same list. Crates that bind C libraries need make, perl and pkg-config.
RUN command -v ninja || { apt-get update && apt-get install -y --no-install-recommends \
    cmake ninja-build binutils libssl-dev libpcre2-dev libfaketime make perl pkg-config valgrind && \
    rm -rf /var/lib/apt/lists; }
# valgrind brings libc's debugging symbols, and would spend most of a short run in reading them.
# Only the loader's are kept, without which memcheck does not start.
RUN loader=$(readelf -p .interp /bin/sh | grep -o '/.*') && id=$(readelf -n "$loader" | sed -n 's/.*Build ID: ..//p') && \
    mkdir -p /usr/lib/debug && find /usr/lib/debug -type f ! -name "$id.debug" -delete
# Jobs call the tools directly: rustup's proxies are slow to start, and need its variables.
RUN if command -v rustup; then rustup component add clippy rustfmt && \
    ln -s "$(rustc --print sysroot)"/bin/* /usr/local/bin/; fi

COPY . /build
RUN cd /build && { test -d vendor || cargo vendor --locked > vendor.toml; } && \
    sh install.sh /opt/oxbench && rm -rf /build
