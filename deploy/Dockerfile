# From the repository's root: docker build --file deploy/Dockerfile --tag palpa .
FROM node:22-bookworm-slim AS page
WORKDIR /source
COPY proto/palpa proto/palpa
COPY client-web client-web
RUN npm --prefix client-web ci --omit=dev --ignore-scripts && npm --prefix client-web run build

FROM rust:1.95-slim-bookworm AS server
WORKDIR /source
COPY . .
COPY --from=page /source/client-web/dist /page
RUN PALPA_WEB_DIST=/page CARGO_PROFILE_RELEASE_STRIP=true cargo build --locked --release && mkdir /data
COPY --from=page /usr/local/bin/node /usr/local/bin/node
COPY --from=page /source/client-web/node_modules /packages/node_modules
RUN node deploy/notices.mjs /packages >/NOTICES.txt

FROM debian:bookworm-slim
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates && rm -r /var/lib/apt/lists
COPY --from=server /source/target/release/palpa /usr/local/bin/palpa
COPY --from=server /NOTICES.txt /usr/share/doc/palpa/NOTICES.txt
COPY --from=server --chown=65532:65532 /data /data
USER 65532:65532
ENV PALPA_DATA=/data XDG_CACHE_HOME=/data/cache
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["palpa"]
CMD ["serve", "--listen", "0.0.0.0:8080"]
