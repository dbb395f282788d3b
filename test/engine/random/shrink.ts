import { type Case, pruned, shapesOf } from './cases.ts';

function* smaller(given: Case): Generator<Case> {
  const { inputs, moves, outputs } = given;
  for (const { name } of moves) {
    if (outputs.length > 1 || outputs[0] !== name) yield { ...given, outputs: [name] };
  }
  for (const gone of outputs.length > 1 ? outputs : [])
    yield { ...given, outputs: outputs.toSpliced(outputs.indexOf(gone), 1) };
  for (const gone of moves) {
    for (const stand of gone.from) {
      const swap = (names: string[]) => names.map((name) => (name === gone.name ? stand : name));
      const rest = moves.filter((move) => move !== gone).map((move) => ({ ...move, from: swap(move.from) }));
      yield { inputs, moves: rest, outputs: [...new Set(swap(outputs))] };
    }
  }
  for (const [at, move] of moves.entries()) {
    const polite = { ...move, args: { ...move.args, rude: false } };
    if ('rude' in move.args && move.args.rude) yield { ...given, moves: moves.with(at, polite) };
  }
  for (const [at, input] of inputs.entries()) {
    const having = (partitions: typeof input.partitions) => ({
      ...given,
      inputs: inputs.with(at, { ...input, partitions }),
    });
    for (const [index, messages] of input.partitions.entries()) {
      if (input.partitions.length > 1) yield having(input.partitions.toSpliced(index, 1));
      for (let length = messages.length; length >= 1; length >>= 1) {
        for (let start = 0; start < messages.length; start += length) {
          yield having(input.partitions.with(index, messages.toSpliced(start, length)));
        }
      }
    }
  }
}

/** Takes outputs, moves and records away for as long as the case still fails. */
export async function shrink(given: Case, fails: (candidate: Case) => Promise<boolean>): Promise<Case> {
  for (const candidate of smaller(given)) {
    const tidy = pruned(candidate);
    const same = JSON.stringify(tidy) === JSON.stringify(given);
    const shapes = shapesOf(tidy);
    const valid = shapes && !tidy.outputs.some((name) => shapes.get(name)?.mixed);
    if (!same && valid && (await fails(tidy))) return shrink(tidy, fails);
  }
  return given;
}
