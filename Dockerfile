# A Beam worker that has beamsketch. Its Python and Beam must be the versions that launch the job.
ARG PYTHON=3.11
ARG BEAM=2.78.0

FROM apache/beam_python${PYTHON}_sdk:${BEAM} AS builder
COPY . /source
RUN pip wheel --no-deps --wheel-dir /wheels /source

FROM apache/beam_python${PYTHON}_sdk:${BEAM}
ARG BEAM
RUN --mount=from=builder,source=/wheels,target=/wheels \
    pip install --no-cache-dir "apache-beam==${BEAM}" "$(ls /wheels/*.whl)[kafka]"
