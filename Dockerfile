# Any Debian or Ubuntu image with Python 3.11 or later, and its venv module, can be the base.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# Only the dependencies, so that a change to the source does not install them again.
FROM ${BASE_IMAGE} AS libraries
ENV PATH=/opt/venv/bin:$PATH \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    COLANE_CACHE=/opt/solvers
COPY pyproject.toml constraints.txt /opt/
RUN cd /opt \
 && python3 -m venv venv \
 && python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > requirements.txt \
 && pip install --constraint constraints.txt --requirement requirements.txt

# The compiler stays in this stage; the solver's machine code goes on.
FROM libraries AS builder
RUN apt-get update \
 && apt-get install --yes --no-install-recommends gcc libc6-dev \
 && pip install --constraint /opt/constraints.txt hatchling
COPY . /source
ARG HORIZONS=15
RUN pip install --no-deps --no-build-isolation --prefix /built/venv /source \
 && COLANE_CACHE=/built/solvers PYTHONPATH=/source python3 -m colane.compose.precompile ${HORIZONS}

FROM libraries
COPY --from=builder /built /opt
ENV HOME=/home
WORKDIR /work
USER 65534:65534
ENTRYPOINT ["colane"]
