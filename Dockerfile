FROM python:3.11-slim AS base
# numba keys its cache on the CPU. Code for a generic one is found again on every node type.
ENV PATH=/opt/anysched/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
ARG EXTRAS=routing,mip,postgres
WORKDIR /src
COPY . .
RUN python -m venv /opt/anysched \
    && pip install --no-cache-dir --constraint constraints.txt ".[${EXTRAS}]" \
    && NUMBA_CACHE_DIR=/opt/anysched/numba python -m anysched_tools.precompile \
    && mkdir /var/lib/anysched

FROM base
COPY --from=build /opt/anysched /opt/anysched
COPY --from=build --chown=65532:65532 /var/lib/anysched /var/lib/anysched
COPY deploy/image/with-numba-cache /opt/anysched/bin/
ENV ANYSCHED_DATA_DIR=/var/lib/anysched \
    HOME=/tmp
USER 65532:65532
ENTRYPOINT ["with-numba-cache", "anysched"]
CMD ["--help"]
