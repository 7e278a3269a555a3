FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir uv==0.13.15
ENV UV_PROJECT_ENVIRONMENT=/opt/cellspan UV_COMPILE_BYTECODE=1 UV_LINK_MODE=copy UV_PYTHON_DOWNLOADS=never
WORKDIR /src

# Dependencies first, so that a change to the code reuses their layer.
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --extra alerts --no-install-project
COPY README.md ./
COPY migrations migrations
COPY app app
RUN uv sync --locked --no-dev --extra alerts --no-editable

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home cellspan \
    && install --directory --owner cellspan --group cellspan --mode 700 /data
COPY --from=build /opt/cellspan /opt/cellspan
ENV PATH=/opt/cellspan/bin:$PATH CELLSPAN_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
# Embedded Postgres lives here when CELLSPAN_DATABASE_URL is not set.
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["cellspan"]
CMD ["serve", "--host", "0.0.0.0"]
