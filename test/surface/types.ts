import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

/** Every declaration that an entry point exports or refers to, from the built types and without comments. */
export function typesOf(entry: string): string {
  const folder = scratch();
  const main = join(ROOT, 'dist/src', entry, 'index.d.ts');
  const compilerOptions = { target: 'es2023', module: 'nodenext', types: ['node'], strict: true, skipLibCheck: true };
  const reporting = { default: { logLevel: 'none' } } as any;
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: main,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [main] } },
      apiReport: {
        enabled: true,
        reportFileName: 'types',
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: reporting, tsdocMessageReporting: reporting },
    },
  });
  Extractor.invoke(config, { localBuild: true, messageCallback: (message) => (message.handled = true) });
  const report = readFileSync(join(folder, 'types.api.md'), 'utf8');
  return report
    .slice(report.indexOf('```'))
    .replace(/^ *\/\/.*\n/gm, '')
    .trimEnd();
}
