FROM python:3.11-slim AS build
# A compiler, for the packages that have no wheel on this processor.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends build-essential && rm -rf /var/lib/apt/lists/*
RUN python -m venv /opt/fleetwire
WORKDIR /source
COPY . .
RUN /opt/fleetwire/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
# osmium's wheel needs the system's expat.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 fleetwire \
    && install -d -o fleetwire /var/lib/fleetwire /var/cache/fleetwire
COPY --from=build /opt/fleetwire /opt/fleetwire
ENV PATH=/opt/fleetwire/bin:$PATH \
    FLEETWIRE_CACHE_DIR=/var/cache/fleetwire
USER 10001
WORKDIR /var/lib/fleetwire
ENTRYPOINT ["fleetwire"]
CMD ["--help"]
