import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** A fresh authority, a certificate that it signed for 127.0.0.1, and a stranger's. The broker reads the two files. */
export function makeCertificates(folder: string) {
  const make = (name: string, ...more: string[]) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const args = ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-days', '2', '-out', `${name}.pem`, ...more];
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
    const read = (extension: string) => readFileSync(join(folder, `${name}.${extension}`), 'utf8');
    return { cert: read('pem'), key: read('key') };
  };
  const ca = make('authority').cert;
  const signed = make(
    'signed',
    '-CA',
    'authority.pem',
    '-CAkey',
    'authority.key',
    '-addext',
    'subjectAltName=IP:127.0.0.1',
  );
  const keystore = join(folder, 'keystore.pem');
  writeFileSync(keystore, signed.key + signed.cert);
  return { ca, signed, stranger: make('stranger'), keystore, truststore: join(folder, 'authority.pem') };
}
