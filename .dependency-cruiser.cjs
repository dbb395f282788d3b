// The import rules of docs/architecture.md: each folder of src/ and the folders that it may import.
const core = ['base', 'dsl', 'state', 'operators', 'formats', 'connectors', 'models'];
const mayImport = {
  base: [],
  dsl: ['base'],
  state: ['base'],
  operators: ['base', 'dsl', 'state'],
  formats: ['base', 'dsl'],
  connectors: ['base', 'dsl', 'formats'],
  algorithms: ['base', 'dsl'],
  models: ['base', 'dsl', 'connectors'],
  engine: core,
  generators: ['base', 'dsl'],
  feed: ['base', 'dsl', 'formats', 'connectors', 'generators'],
  project: [...core, 'engine', 'generators', 'testing'],
  backtest: [...core, 'algorithms', 'engine', 'generators', 'monitor', 'project'],
  monitor: [...core, 'algorithms', 'engine', 'generators'],
};
const rule = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...Object.entries(mayImport).map(([folder, others]) =>
      rule(
        `layer-${folder}`,
        { path: `^src/${folder}/` },
        { path: '^(src|pipelines)/', pathNot: `^src/(${[folder, ...others].join('|')})/` },
      ),
    ),
    rule('nothing-imports-the-cli', { pathNot: '^src/cli/' }, { path: '^src/cli/' }),
    rule('kafkajs-in-its-connector', { pathNot: '^src/connectors/kafka/' }, { path: 'node_modules/kafkajs/' }),
    rule(
      'no-io-in-plain-code',
      { path: '^src/(base|dsl|algorithms)/' },
      { dependencyTypes: ['core'], pathNot: '^(buffer|url|util)$' },
    ),
    rule('no-rxjs-in-algorithms', { path: '^src/algorithms/' }, { path: 'node_modules/rxjs/' }),
    rule(
      'pipelines-use-the-public-surface',
      { path: '^pipelines/' },
      { pathNot: '^thalweg(/algorithms)?$|^(dist/)?src/(algorithms/)?index\\.' },
    ),
    rule('oracles-stand-alone', { path: '^test/oracles/' }, { path: '^(dist|src)/|^thalweg' }),
  ],
  options: { parser: 'swc', doNotFollow: { path: 'node_modules|^dist/' } },
};
