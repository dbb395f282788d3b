#!/bin/sh
# What the tests of schemas in messages compare with: fastavro, Confluent's serializers, and Apicurio Registry as a real schema registry.
set -eu
cd "$(dirname "$0")/../.."
command -v mvn >/dev/null || sh .ci/install/kafka.sh
mkdir -p .cache
if ! .cache/venv-avro/bin/python -c 'import fastavro, confluent_kafka, grpc_tools' 2>/dev/null; then
  python3 -m venv .cache/venv-avro
  .cache/venv-avro/bin/pip install --quiet fastavro==1.13.1 grpcio-tools==1.85.1 \
    'confluent-kafka[avro,json,protobuf,schemaregistry]==2.16.1'
fi
if [ ! -f .cache/apicurio/registry.jar ]; then
  name=apicurio-registry-app-2.3.1.Final
  mvn -B -q org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy \
    -Dartifact=io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all -DoutputDirectory=.cache/apicurio
  cd .cache/apicurio
  tar xzf "$name-all.tar.gz"
  rm "$name-all.tar.gz"
  mv "$name-runner.jar" registry.jar
fi
