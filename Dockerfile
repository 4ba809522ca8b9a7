FROM python:3.11-slim AS build
RUN python -m venv /opt/volcast
ENV PATH=/opt/volcast/bin:$PATH
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY volcast volcast
COPY app app
COPY workers workers
COPY migrations migrations
RUN pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home volcast \
    && install -d -o volcast -g volcast /data /var/cache/volcast
COPY --from=build /opt/volcast /opt/volcast
ENV PATH=/opt/volcast/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/volcast \
    VOLCAST_DATA_DIR=/data
USER 10001
WORKDIR /data
# In this stage, because numba's cache is tied to the source files' times. On another model of
# processor the kernels compile once more, when the container starts.
RUN volcast warm
VOLUME /data
EXPOSE 8000
CMD ["volcast", "serve", "--host", "0.0.0.0"]
