import { below, normal, seeded, uniform } from '../base/random.ts';

/** Protocol, service, flag; then the typical bytes sent, bytes received and connections in two seconds. */
type Profile = readonly [string, string, string, number, number, number];

const USUAL: readonly Profile[] = [
  ['tcp', 'http', 'SF', 250, 4000, 8],
  ['tcp', 'http', 'SF', 250, 4000, 8],
  ['tcp', 'http', 'REJ', 0, 0, 2],
  ['tcp', 'smtp', 'SF', 1200, 330, 2],
  ['tcp', 'ftp_data', 'SF', 20_000, 0, 4],
  ['udp', 'domain_u', 'SF', 45, 110, 90],
  ['icmp', 'ecr_i', 'SF', 30, 0, 1],
];

/** Each value of an attack is common by itself. Only together are they strange. */
const ATTACKS: Readonly<Record<string, Profile>> = {
  'ping flood': ['icmp', 'ecr_i', 'SF', 1200, 0, 90],
  'port scan': ['tcp', 'smtp', 'REJ', 0, 0, 90],
  'DNS tunnel': ['udp', 'domain_u', 'SF', 20_000, 110, 4],
};

/** Network connections with a few of the columns of KDD Cup 1999. `label` is 'normal', or names the attack. */
export function* connections(seed: number, rows: number, attackShare = 0.005) {
  const random = seeded(seed);
  const attacks = Object.keys(ATTACKS);
  const about = (typical: number) => Math.round(typical * Math.exp(0.25 * normal(random)));
  for (let i = 0; i < rows; i++) {
    const label = uniform(random) < attackShare ? attacks[below(random, attacks.length)] : 'normal';
    const [protocol_type, service, flag, sent, received, count] = ATTACKS[label] ?? USUAL[below(random, USUAL.length)];
    yield {
      protocol_type,
      service,
      flag,
      src_bytes: about(sent),
      dst_bytes: about(received),
      count: about(count),
      label,
    };
  }
}
