# Any Debian or Ubuntu image with Python 3.11 to 3.14, and its venv module, can be the base.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# Only the dependencies, so that a change to the source does not install them again.
FROM ${BASE_IMAGE} AS libraries
ENV PATH=/opt/colane/lib/bin:/opt/venv/bin:$PATH \
    PYTHONPATH=/opt/colane/lib \
    PYTHONPYCACHEPREFIX=/opt/colane/bytecode \
    COLANE_CACHE=/opt/colane/solvers \
    HOME=/home \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /work
ENTRYPOINT ["colane"]
COPY pyproject.toml constraints.txt colane/compose/trim.py /opt/
RUN cd /opt \
 && python3 -m venv venv \
 && python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > requirements.txt \
 && pip install --no-compile --constraint constraints.txt --requirement requirements.txt \
 && python3 trim.py venv/lib/python3*/site-packages \
 && rm -rf /opt/colane

# The compiler stays in this stage. The solver's machine code and Python's bytecode go on, since
# a container can write neither.
FROM libraries AS builder
RUN apt-get update \
 && apt-get install --yes --no-install-recommends gcc libc6-dev \
 && pip install --no-compile --constraint /opt/constraints.txt hatchling
COPY . /source
ARG HORIZONS=15
RUN pip install --no-compile --no-deps --no-build-isolation --target /opt/colane/lib /source \
 && rm -rf /opt/colane/bytecode \
 && python3 -m colane.compose.precompile ${HORIZONS}

FROM libraries
# Such as "fmu sumo". `colane compose` names those that its scenario needs.
ARG EXTRAS=
RUN cd /opt \
 && python3 -c "import sys, tomllib; extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; print(*(each for name in sys.argv[1:] for each in extras[name]), sep='\n')" ${EXTRAS} > extras.txt \
 && if [ -n "${EXTRAS}" ]; then pip install --no-compile --constraint constraints.txt --requirement extras.txt; fi \
 && case " ${EXTRAS} " in *" sumo "*) \
      apt-get update \
      && apt-get install --yes --no-install-recommends libatomic1 libgl1 libx11-6 libxext6 libxrender1 \
      && rm -rf /var/lib/apt/lists;; \
    esac \
 && rm -rf /opt/colane
COPY --from=builder /opt/colane /opt/colane
USER 65534:65534
