FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY pyproject.toml setup.py constraints.txt README.md ./
COPY src src
RUN python -m venv /opt/precedence \
    && /opt/precedence/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres]" \
    && chmod -R a+rX /opt/precedence

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home precedence \
    && install --directory --owner precedence --mode 700 /var/lib/precedence
COPY --from=build /opt/precedence /opt/precedence
# The settings are copied, not mounted, so that the venue's user can read them whatever the clone's permissions.
ARG SETTINGS=venue.toml
COPY --chown=precedence docker/${SETTINGS} /etc/precedence/venue.toml
ENV PATH=/opt/precedence/bin:$PATH
# Every command finds venue.toml here.
WORKDIR /etc/precedence
USER 10001
VOLUME /var/lib/precedence
EXPOSE 9878 8080
CMD ["precedence", "exchange"]
