FROM python:3.11-slim-bookworm

COPY pyproject.toml constraints.txt README.md /src/
COPY dikin /src/dikin
COPY examples /src/examples
COPY service /src/service
COPY solver /src/solver
COPY worker /src/worker
RUN pip install --no-cache-dir --only-binary :all: --constraint /src/constraints.txt /src \
    && rm -r /src \
    && useradd --uid 10001 --create-home dikin \
    && install --directory --owner dikin /var/cache/dikin /var/lib/dikin

# Numba keys its cache by CPU name and features, which by default are those of the host. Fixing
# both makes the kernels below valid wherever the image runs. With no features listed, the name
# alone decides: x86-64-v3, say, adds AVX2 and FMA. BLAS picks its own code at run time either way.
ARG CPU_NAME=generic
ENV NUMBA_CPU_NAME=${CPU_NAME}
ENV NUMBA_CPU_FEATURES=""
ENV DIKIN_CACHE_DIR=/var/cache/dikin
ENV DIKIN_DATA_DIR=/var/lib/dikin

USER 10001
WORKDIR /home/dikin
RUN dikin compile

EXPOSE 8000
# This needs DIKIN_API_KEYS, or DIKIN_ALLOW_NO_KEYS=true.
CMD ["dikin", "serve", "--host", "0.0.0.0"]
