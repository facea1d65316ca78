# Puts a built kumite-hex in the place of kumite. For GPUs, pass --build-arg KUMITE=kumite-cuda:0.1.0.
ARG KUMITE=kumite:0.1.0
FROM ${KUMITE}
COPY kumite-hex /usr/local/bin/kumite
