# Kumite's three images. From the root of the repository:
#
#   docker build -f images/Dockerfile --target operator -t kumite-operator:0.1.0 .
#   docker build -f images/Dockerfile --target cpu -t kumite:0.1.0 .
#   docker build -f images/Dockerfile --target cuda -t kumite-cuda:0.1.0 .

ARG BASE=docker.io/library/debian:bookworm-slim
ARG RUST=docker.io/library/rust:1.95-bookworm

FROM ${RUST} AS downloader
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip
ENV PIP_NO_CACHE_DIR=1
COPY scripts/cache.sh scripts/libtorch /scripts/

FROM downloader AS libtorch-cpu
RUN torch=$(KUMITE_CUDA=0 /scripts/libtorch) && mv "$torch" "${torch%/*}/nvidia" /

FROM downloader AS libtorch-cuda
RUN torch=$(KUMITE_CUDA=1 /scripts/libtorch) && mv "$torch" "${torch%/*}/nvidia" /

# One binary serves both runner images, since it loads CUDA at run time.
FROM libtorch-cpu AS compile-kumite
WORKDIR /src
COPY . .
RUN --mount=type=cache,id=kumite-build,target=/build,sharing=locked \
    --mount=type=cache,id=kumite-registry,target=/usr/local/cargo/registry,sharing=locked \
    CARGO_BUILD_BUILD_DIR=/build LIBTORCH=/torch cargo build --release --locked -p kumite && \
    cp target/release/kumite /

FROM ${RUST} AS compile-operator
WORKDIR /src
COPY . .
RUN --mount=type=cache,id=kumite-build,target=/build,sharing=locked \
    --mount=type=cache,id=kumite-registry,target=/usr/local/cargo/registry,sharing=locked \
    CARGO_BUILD_BUILD_DIR=/build cargo build --release --locked -p kumite-operator && \
    cp target/release/kumite-operator /

FROM ${BASE} AS base
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
LABEL org.opencontainers.image.licenses=Apache-2.0
USER 65532:65532

FROM base AS operator
COPY --from=compile-operator /kumite-operator /usr/local/bin/
ENTRYPOINT ["/usr/local/bin/kumite-operator"]

# libtorch_cuda.so finds NVIDIA's libraries by paths relative to itself, so the wheel's layout stays.
FROM base AS cuda
COPY --from=libtorch-cuda /nvidia /opt/libtorch/nvidia
COPY --from=libtorch-cuda /torch/lib /opt/libtorch/torch/lib
# Some device plugins, GKE's for one, mount the driver at /usr/local/nvidia.
ENV LD_LIBRARY_PATH=/opt/libtorch/torch/lib:/opt/libtorch/nvidia/cu13/lib:/usr/local/nvidia/lib64
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
COPY --from=compile-kumite /kumite /usr/local/bin/
ENTRYPOINT ["/usr/local/bin/kumite"]

# The wheel's CPU library links two parts of CUDA, though it never calls them here.
FROM base AS cpu
COPY --from=libtorch-cpu /torch/lib/libtorch_cpu.so /torch/lib/libc10.so /torch/lib/libgomp.so.1 \
    /nvidia/cu13/lib/libcudart.so.13 /nvidia/cu13/lib/libcupti.so.13 /opt/libtorch/
ENV LD_LIBRARY_PATH=/opt/libtorch
COPY --from=compile-kumite /kumite /usr/local/bin/
ENTRYPOINT ["/usr/local/bin/kumite"]
