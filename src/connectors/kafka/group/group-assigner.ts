// Who runs which lane, and who keeps a copy of its state. The result depends only on the claims, so any member can lead.
//
// A lane is never taken from a member that claims it. To move one, its next owner first keeps a copy (a standby), the
// holder is then asked to release it, and the rebalance after that hands it over. A commit relies on this: as long as
// a member stays in the group, nobody else can have run its lanes.

/** What an instance tells the group about itself. */
export interface Claim {
  /** The lanes that it has been given, and has not released. */
  readonly held: readonly number[];
  /** The lanes of which it has a store, however old. */
  readonly stored: readonly number[];
  /** Its standbys that have nearly caught up. */
  readonly warm: readonly number[];
  /** How many standbys it wants for each lane. The greatest wish counts. */
  readonly standby: number;
  /** It writes an output that has one writer, such as a file, so the lanes can't be shared. */
  readonly alone: boolean;
  /** Where people reach the instance: the address of its dashboard, or its host and process. */
  readonly address: string;
}

/** What the group gives one instance. */
export interface Share {
  readonly address: string;
  readonly lanes: number[];
  /** Those of `lanes` that it should give up, since their next owner is ready. */
  readonly release: number[];
  readonly standbys: number[];
  /** Those of `standbys` that it gets once they are warm. */
  readonly warming: number[];
}

/** How little a member would have to restore: 2 with a warm standby, 1 with a store, and 0 with nothing. */
const readinessOf = ({ warm, stored }: Claim, lane: number): number =>
  warm.includes(lane) ? 2 : Number(stored.includes(lane));

/** Where each lane should be in the end. No member has two lanes more than another, unless one must have them all. */
function targetsOf(holders: readonly (Claim | undefined)[], claims: readonly Claim[]): Claim[] {
  const members = claims.toSorted((a, b) => b.held.length - a.held.length || b.stored.length - a.stored.length);
  const alone = members.find((member) => member.alone);
  if (alone) return holders.map(() => alone);

  const lanes = holders.length;
  const share = (place: number) => Math.floor(lanes / members.length) + (place < lanes % members.length ? 1 : 0);
  const room = new Map(members.map((member, place) => [member, share(place)]));
  const targets = new Array<Claim>(lanes);
  const give = (lane: number, fits: (member: Claim) => boolean) => {
    const member = !targets[lane] && members.find((each) => (room.get(each) as number) > 0 && fits(each));
    if (!member) return;
    targets[lane] = member;
    room.set(member, (room.get(member) as number) - 1);
  };

  // A holder that must let a lane go keeps first those that the receivers would have to restore.
  const receivers = members.filter((member, place) => member.held.length < share(place));
  const ease = holders.map((_, lane) => Math.max(0, ...receivers.map((member) => readinessOf(member, lane))));
  const all = [...holders.keys()];
  for (const lane of all.toSorted((a, b) => ease[a] - ease[b])) give(lane, (member) => member === holders[lane]);
  for (const least of [2, 1, 0]) for (const lane of all) give(lane, (member) => readinessOf(member, lane) >= least);
  return targets;
}

/** The share of each claim, in their order, which also breaks ties. */
export function assignLanes(lanes: number, claims: readonly Claim[]): Share[] {
  const shares = claims.map(({ address }): Share => ({ address, lanes: [], release: [], standbys: [], warming: [] }));
  const shareOf = (member: Claim) => shares[claims.indexOf(member)];
  const holders = Array.from({ length: lanes }, (_, lane) => claims.find(({ held }) => held.includes(lane)));

  const owners = targetsOf(holders, claims).map((target, lane) => {
    const ready = target.warm.includes(lane);
    // A lane without a holder must not wait for a restore while a standby could run it.
    const stopgaps = ready || target.alone ? [] : claims.filter(({ warm }) => warm.includes(lane));
    const owner =
      holders[lane] ?? stopgaps.sort((a, b) => shareOf(a).lanes.length - shareOf(b).lanes.length)[0] ?? target;
    shareOf(owner).lanes.push(lane);
    if (owner !== target) {
      shareOf(target).standbys.push(lane);
      if (ready) shareOf(owner).release.push(lane);
      else shareOf(target).warming.push(lane);
    }
    return owner;
  });

  // Standbys stay where a copy is, as far as that leaves them evenly spread.
  const wanted = Math.min(Math.max(...claims.map(({ standby }) => standby)), claims.length - 1);
  const most = Math.ceil((lanes * wanted) / claims.length);
  const load = (member: Claim) => shareOf(member).standbys.length - shareOf(member).warming.length;
  for (const [lane, owner] of owners.entries()) {
    const appeal = (member: Claim) => (load(member) < most ? readinessOf(member, lane) : -1);
    const others = claims.filter((member) => member !== owner && !shareOf(member).standbys.includes(lane));
    others.sort((a, b) => appeal(b) - appeal(a) || load(a) - load(b));
    // A copy that is still warming up for a move protects nothing, so it does not count.
    const counted = shareOf(owner).release.includes(lane) ? 1 : 0;
    for (const member of others.slice(0, Math.max(0, wanted - counted))) shareOf(member).standbys.push(lane);
  }
  return shares;
}
