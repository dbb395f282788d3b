#!/bin/sh
# Java, Maven and Apache Kafka's jars, for the tests that need a broker.
set -eu
cd "$(dirname "$0")/../.."
if ! command -v java >/dev/null || ! command -v mvn >/dev/null; then
  apt-get update -qq
  apt-get install -y -qq --no-install-recommends default-jdk-headless maven
fi
node scripts/kafka/jars.js
