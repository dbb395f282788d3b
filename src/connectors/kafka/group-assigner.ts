// Who gets which lane. A lane stays with its holder unless balance demands a move, and a free lane goes to an instance
// that has its state on disk. The result depends only on the claims, so any member can lead.

/** What an instance tells the group about itself. */
export interface Claim {
  /** The lanes that it runs now, and the generation that gave them to it. */
  readonly held: readonly number[];
  readonly generation: number;
  /** The lanes of which it has a store on disk. */
  readonly stored: readonly number[];
  /** It writes an output that has one writer, such as a file, so the lanes can't be shared. */
  readonly alone?: boolean;
  /** Where people reach the instance: the address of its dashboard, or its host and process. */
  readonly address: string;
}

/** Where two members claim a lane, the later generation is right: the other has been away. */
function holdersOf(lanes: number, claims: ReadonlyMap<string, Claim>): (string | undefined)[] {
  const holders = new Array<string | undefined>(lanes).fill(undefined);
  for (const [member, { held }] of [...claims].sort(([, a], [, b]) => a.generation - b.generation)) {
    for (const lane of held) if (lane < lanes) holders[lane] = member;
  }
  return holders;
}

/** The member that gets each lane. No member has two lanes more than another, unless one must have them all. */
export function assignLanes(lanes: number, claims: ReadonlyMap<string, Claim>): string[] {
  const holders = holdersOf(lanes, claims);
  const claimOf = (member: string) => claims.get(member) as Claim;
  const holds = (member: string) => holders.filter((holder) => holder === member).length;
  const members = [...claims.keys()].sort(
    (a, b) => holds(b) - holds(a) || claimOf(b).stored.length - claimOf(a).stored.length || (a < b ? -1 : 1),
  );
  const alone = members.find((member) => claimOf(member).alone);
  if (alone !== undefined) return holders.map(() => alone);

  const share = (place: number) => Math.floor(lanes / members.length) + (place < lanes % members.length ? 1 : 0);
  const room = new Map(members.map((member, place) => [member, share(place)]));
  const owners = new Array<string>(lanes);
  const give = (lane: number, fits: (member: string) => boolean) => {
    const member = owners[lane] === undefined && members.find((each) => (room.get(each) as number) > 0 && fits(each));
    if (!member) return;
    owners[lane] = member;
    room.set(member, (room.get(member) as number) - 1);
  };
  const stores = (member: string, lane: number) => claimOf(member).stored.includes(lane);
  const storedByNewcomer = (lane: number) =>
    members.some((member, place) => holds(member) < share(place) && member !== holders[lane] && stores(member, lane));

  const all = [...holders.keys()];
  // A holder that must let a lane go keeps first those that the receivers would have to restore.
  const toKeep = all.toSorted((a, b) => Number(storedByNewcomer(a)) - Number(storedByNewcomer(b)));
  for (const lane of toKeep) give(lane, (member) => member === holders[lane]);
  for (const lane of all) give(lane, (member) => stores(member, lane));
  for (const lane of all) give(lane, () => true);
  return owners;
}
