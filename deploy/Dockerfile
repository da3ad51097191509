# From the top of the tree:  docker build -f deploy/Dockerfile -t quadpress .
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY deploy/install-packages.sh deploy/
RUN bash deploy/install-packages.sh build
COPY . .
RUN make -s -j"$(nproc)" CFLAGS="-O2 -fstack-protector-strong -D_FORTIFY_SOURCE=2" LDFLAGS="-s -Wl,-z,relro,-z,now" \
        build/quadpress \
    && bash deploy/runtime-packages.sh build/quadpress >build/packages.txt

FROM ${BASE}
COPY --from=build /src/build/packages.txt /usr/share/quadpress/
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive xargs -a /usr/share/quadpress/packages.txt \
        apt-get install -qq --yes --no-install-recommends curl tini >/dev/null \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin quadpress \
    && install -d -o quadpress -g quadpress -m 2770 /data
COPY --from=build /src/build/quadpress /usr/local/bin/
COPY deploy/healthcheck.sh LICENSE /usr/share/quadpress/

# The server does not start on this address until it has QUADPRESS_TOKEN_FILE, or QUADPRESS_NO_AUTH=1.
ENV QUADPRESS_LISTEN=0.0.0.0:8080 QUADPRESS_DATA=/data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["bash", "/usr/share/quadpress/healthcheck.sh"]
# A worker that is killed may leave a child, for tini to reap.
ENTRYPOINT ["tini", "-s", "--", "quadpress"]
CMD ["serve"]
