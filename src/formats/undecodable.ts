/** A record that could not be decoded. It stands in a slice's values where its value would. */
export class Undecodable {
  /** What was expected and what was found, as a clause: `it is not JSON (unexpected "}" at column 7)`. */
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}
