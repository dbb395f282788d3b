# Linted, but untested: no image has been built from this file.
# If package.json takes thalweg from a tarball, keep the tarball in this folder.
FROM node:22-slim
WORKDIR /app
COPY . .
RUN npm ci --omit=dev && mkdir /state && chown node /state
USER node
VOLUME /state
# With no shell and no npx in between, SIGTERM reaches the run, which commits and leaves.
ENTRYPOINT ["/app/node_modules/.bin/thalweg"]
CMD ["run", "pipeline.ts", "--state", "/state"]
