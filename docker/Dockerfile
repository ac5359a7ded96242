# From the repository's root: docker build -f docker/Dockerfile -t trmpc .
# BASE must be Debian 12.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
COPY scripts/install-packages scripts/packages.txt /source/scripts/
RUN /source/scripts/install-packages /source/scripts/packages.txt
COPY . /source
WORKDIR /source
RUN cmake --preset default -DTRMPC_BUILD_TESTS=OFF -DTRMPC_BUILD_BENCHMARKS=OFF \
 && ninja -C build trmpc \
 && strip build/trmpc
# The packages that hold the binary's shared libraries, so that no list can go stale.
RUN ldd build/trmpc | awk '$2 == "=>" { sub(/^(\/usr)?/, "*", $3); print $3 }' \
  | xargs dpkg --search | cut -d: -f1 | sort -u > /runtime-packages.txt

FROM ${BASE}
COPY --from=build /runtime-packages.txt /usr/share/trmpc/
RUN apt-get update \
 && xargs apt-get install -y --no-install-recommends < /usr/share/trmpc/runtime-packages.txt \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /source/build/trmpc /usr/local/bin/trmpc

# It needs to write no file, so the root file system can be read-only. On this address it starts only with
# TLS and authentication, or with TRMPC_INSECURE=1.
ENV TRMPC_LISTEN=0.0.0.0:50051
USER 65532:65532
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s CMD ["trmpc", "health"]
ENTRYPOINT ["trmpc"]
CMD ["serve"]
